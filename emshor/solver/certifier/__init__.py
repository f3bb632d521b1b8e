"""From an aggregate cut to a lower bound on a ball, and from there to the end of the run."""
