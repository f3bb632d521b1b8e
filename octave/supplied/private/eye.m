function B = eye (varargin)
  % B = eye (n)
  %
  % Row 03 calls this once in a run: B gets its order of sums, and the alignments start afresh.

  global emshor_order emshor_pattern emshor_heads
  emshor_heads = emshor_pattern;
  identity = builtin ("eye", varargin{:});
  order = emshor_order;
  if (isempty (order))
    order = 1:columns (identity);
  end
  B = ordered_matrix (identity, order);
end
