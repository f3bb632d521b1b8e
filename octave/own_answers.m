function [f, g, cause, counts] = own_answers (points)
  % [f, g, cause, counts] = own_answers (points)
  %
  % The user's function at each column of points, with NaN where it fails.
  % cause is the last failure, as bytes in doubles. counts is the sum of own_calcfg's has_type.

  f = NaN (1, columns (points));
  g = NaN (size (points));
  cause = [];
  counts = [0, 0, 0];
  for k = 1:columns (points)
    try
      [f(k), g(:, k), has_type] = own_calcfg (points(:, k), "anywhere");
      counts += has_type;
    catch failure
      cause = double (failure.message);
    end
  end
end
