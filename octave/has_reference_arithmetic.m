function same = has_reference_arithmetic ()
  % same = has_reference_arithmetic ()
  %
  % True if this Octave rounds products and norms as the reference BLAS on x86-64 does.
  % The name in version ("-blas") cannot tell: it may be that of a library that is not in use.
  % The probe uses nothing from the port, so a fault there cannot loosen the cross-check.

  same = true;
  for n = [2, 3, 5, 10, 15, 20, 33, 64, 100]
    A = reshape (sin (1:n^2), n, n);
    v = cos (1:n)' .* (1:n)';
    same = (same && isequal (A * v, sum (A .* v', 2)) && isequal (A' * v, sum (A .* v, 1)')
            && norm (v) == scaled_norm (v));
  end
end

function result = scaled_norm (v)
  scale = 0;
  squares = 1;
  for t = abs (v')
    if (t > scale)
      squares = squares * ((scale / t) * (scale / t)) + 1;
      scale = t;
    else
      squares = squares + (t / scale) * (t / scale);
    end
  end
  result = scale * sqrt (squares);
end
