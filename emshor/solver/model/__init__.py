"""What the readings so far say of the problem: the stored planes, the best point, the noise."""
