function [f, g] = hinge (x, A, y)
  margins = y .* (A * x);
  f = sum (max (0, 1 - margins)) + x' * x / 2;
  g = x - A' * (y .* (margins < 1));
end
