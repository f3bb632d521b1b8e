"""What a run gives back: the result, its message and its ellipsoid, and their stored form."""
