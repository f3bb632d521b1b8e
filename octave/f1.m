function [f, g] = f1 (x)
  % [f, g] = f1 (x)
  %
  % The sum of i * abs (x(i) - 1) over the column x, and a subgradient.

  w = (1:numel (x))';
  f = sum (w .* abs (x - 1));
  g = w .* sign (x - 1);
end
