function supply_rules (order, pattern)
  % supply_rules (order, pattern)
  %
  % Choose the arithmetic of a program that lies in the private folder beside this file, where
  % eye and norm shadow Octave's for that program alone.
  %
  %   order     the columns, from 1, as a product adds them. Empty: left to right.
  %   pattern   the alignments of the 2008 norm, which are fitted to the paper's tables.
  %             Empty: the port's scaled norm.

  global emshor_order emshor_pattern
  emshor_order = order;
  emshor_pattern = pattern;
end
