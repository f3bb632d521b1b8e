"""From weights on the planes to a bound that holds on a ball, and to its recheck."""
