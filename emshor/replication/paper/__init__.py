"""What is claimed: the cells, the printed figures and the theory."""
