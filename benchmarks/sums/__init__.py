"""Sums of blocks: the problems, the rivals of `emshor.Sum`, the tables and the seeded trials."""
