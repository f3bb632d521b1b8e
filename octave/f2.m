function [f, g] = f2 (x)
  % [f, g] = f2 (x)
  %
  % The ravine: the sum of 2^(i-1) * abs (x(i) - 1) over the column x, and a subgradient.

  w = 2 .^ (0:numel (x) - 1)';
  f = sum (w .* abs (x - 1));
  g = w .* sign (x - 1);
end
