function use_2008 (name, order, pattern)
  % use_2008 (name, order, pattern)
  %
  % Prepare one run of the unedited program under the reconstructed 2008 arithmetic, on the
  % function called name. It needs the reference BLAS. order lists the columns from 1, as the
  % products add them. pattern holds the alignments, which are fitted to the paper's tables.
  %
  % Example:
  %   addpath octave octave/2008
  %   use_2008 ("f1", [1, 5, 2, 3, 4], [0, 0, 0, 2, 1]);
  %   [x, f, itn] = emshor (@calcfg_2008, zeros (5, 1), 500, 1e-10, 10000, 0)

  global emshor_2008_calcfg emshor_2008_order emshor_2008_place emshor_2008_pattern
  emshor_2008_calcfg = str2func (name);
  emshor_2008_order = order;
  [~, emshor_2008_place] = sort (order);
  emshor_2008_pattern = pattern;
end
