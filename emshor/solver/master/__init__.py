"""The master problem, its metric, and the QP solvers behind it."""
