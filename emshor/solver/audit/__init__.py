"""The calls that check a bound before the run ends."""
