"""What runs a cell: the port, Octave, the compiled twin and multiprecision."""
