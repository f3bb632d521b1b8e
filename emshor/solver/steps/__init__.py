"""From the master problem's solutions to trial points: proximal, level and ellipsoid steps."""
