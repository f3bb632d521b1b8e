function [f, g] = generated (x, problem)
  % generated ([], problem)
  % [f, g] = generated (x)
  %
  % The function that test_differential.py has drawn, which it names once beforehand.

  persistent p
  if (nargin == 2)
    p = problem;
    return;
  end
  offset = x - p.centre;
  switch (p.kind)
    case "distance"
      f = sum (abs (p.weights .* offset));
      g = abs (p.weights) .* sign (offset);
    case "mirrored distance"
      f = sum (abs (p.weights .* offset));
      g = -abs (p.weights) .* sign (-offset);
    case "distance that reads the sign of a zero"
      f = sum (abs (p.weights .* x));
      g = abs (p.weights) .* (1 - 2 * (signbit (x) != 0));
    case "bowl"
      f = sum (abs (p.weights) .* (offset / p.length) .^ 2) * p.length;
      g = -2 * abs (p.weights) .* (-offset / p.length);
    case "largest entry"
      [f, k] = max (abs (p.weights .* offset));
      g = sign (offset(k)) * abs (p.weights(k)) * ((1:numel (x))' == k);
    case "planes"
      [f, k] = max (sum (p.planes .* offset', 2));
      g = p.planes(k, :)';
    case "slope"
      f = sum (p.weights .* offset);
      g = p.weights;
  end
  if (offset(1) >= p.spoilt_from)
    f = p.spoilt_f;
  end
end
