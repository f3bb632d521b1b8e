function [f, g, cause] = own_answers (points)
  % [f, g, cause] = own_answers (points)
  %
  % The user's function at each column of points, with NaN where it fails.
  % cause is the last failure, as bytes in doubles.

  f = NaN (1, columns (points));
  g = NaN (size (points));
  cause = [];
  for k = 1:columns (points)
    try
      [f(k), g(:, k)] = own_calcfg (points(:, k), "anywhere");
    catch failure
      cause = double (failure.message);
    end
  end
end
