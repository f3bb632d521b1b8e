function result = norm (v, p)
  % result = norm (v, p = 2)
  %
  % The Euclidean norm of the vector v by the rules given to supply_rules. Each statement of Octave
  % rounds its result, so no version, library or processor can change these bits.

  global emshor_heads
  v = v(:);
  if (nargin == 2 && ! (isequal (p, 2) || strcmpi (p, "fro")))
    result = builtin ("norm", v, p);
  elseif (isempty (emshor_heads))
    % The port's: a sum of squares, scaled by the largest entry so far.
    scale = 0;
    squares = 1;
    for t = abs (v')
      if (t < scale)
        ratio = t / scale;
        squares += ratio * ratio;
      elseif (t == scale)
        squares += 1;
      else
        ratio = scale / t;
        squares = squares * (ratio * ratio) + 1;
        scale = t;
      end
    end
    result = scale * sqrt (squares);
  else
    % That of 2008: after head squares, four sums take a square each in turn.
    head = emshor_heads(1);
    emshor_heads = emshor_heads([2:end, 1]);
    squares = v .* v;
    tail = numel (v) - mod (numel (v) - head, 4);
    t = sum ([[sum(squares(1:head)); 0; 0; 0], reshape(squares(head + 1:tail), 4, [])], 2);
    result = sqrt (sum ([(t(1) + t(2)) + (t(3) + t(4)); squares(tail + 1:end)]));
  end
end
