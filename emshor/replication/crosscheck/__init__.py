"""The port against Octave, row by row."""
