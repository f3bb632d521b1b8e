function [t, y] = observations ()
  % Seven made-up points near a parabola. The fifth is an outlier.

  t = (-3:3)' / 2;
  y = [4.1; 2.4; 1.4; 1.0; 6.0; 0.4; 1.2];
end
