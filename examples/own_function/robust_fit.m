function [f, g] = robust_fit (x)
  % A parabola with the coefficients x, fitted in the 1-norm, with a small ridge penalty.

  [t, y] = observations ();
  A = [ones(size (t)), t, t .^ 2];
  residual = A * x - y;
  f = sum (abs (residual)) + 0.1 * (x' * x);
  g = A' * sign (residual) + 0.2 * x;
end
