function [x, f, itn, ist] = emshor (calcfg, x0, rad, epsf, maxitn, intr)
  % [x, f, itn, ist] = emshor (calcfg, x0, rad, epsf, maxitn, intr)
  %
  % Minimise a convex function by Shor's ellipsoid method, following Steps 0-4 of
  % Izmailov, Stetsyuk and Fischer (2019).
  %
  %   calcfg   handle of a function [f, g] = calcfg (x), with g a column subgradient
  %   x0       the start, with at least two entries
  %   rad      radius of a ball round x0 that holds a minimiser
  %   epsf     stop once the bound on f - f* is below this
  %   maxitn   number of the last iteration; the first is 0
  %   intr     print a line every intr iterations
  %
  %   x, f     the last point and value
  %   itn      the last iteration
  %   ist      1: stopped on epsf.  4: stopped on maxitn, and f belongs to the point before x.
  %
  % Example:
  %   [x, f, itn, ist] = emshor (@f1, zeros (5, 1), 5, 1e-5, 10000, 100)

  % Regrouping any expression below changes the last bits, and with them the counts.

  % Step 0. The ellipsoid is {x + B*y : norm (y) <= radn}; it starts as the ball.
  dn = numel (x0);
  beta = sqrt ((dn - 1) / (dn + 1));
  x = x0(:);
  radn = rad;
  B = eye (dn);

  for itn = 0:maxitn
    % Step 1. radn*dg bounds f - f*.
    [f, g1] = calcfg (x);
    g = B' * g1;
    dg = norm (g);
    if (radn * dg < epsf)
      ist = 1;
      return;
    end

    % Step 2. Move to the centre of the smallest ellipsoid round the half that is kept.
    xi = (1 / dg) * g;
    dx = B * xi;
    hs = radn / (dn + 1);
    x = x - hs * dx;

    % Step 3. Shrink along xi, then widen every axis by n / sqrt (n^2 - 1).
    B = B + (((beta - 1) * B) * xi) * xi';
    radn = (radn / sqrt (1 - 1 / dn)) / sqrt (1 + 1 / dn);

    if (mod (itn, intr) == 0)
      fprintf ("itn %4d f %14.6e\n", itn, f);
    end
  end
  ist = 4;
end
