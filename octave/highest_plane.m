function [f, g] = highest_plane (x, planes, centre, level)
  % [f, g] = highest_plane (x, planes, centre, level)
  %
  % The function of the generated cases: level + max (planes * (x - centre)), and a subgradient.
  % It calls no BLAS, so every Octave gives the same bits.

  [height, k] = max (sum (planes .* (x - centre)', 2));
  f = level + height;
  g = planes(k, :)';
end
