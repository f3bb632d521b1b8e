function [x, f, itn, ist, seconds] = run_cell (name, x0, rad, epsf, maxitn, intr = 0)
  % [x, f, itn, ist, seconds] = run_cell (name, x0, rad, epsf, maxitn, intr = 0)
  %
  % Run and time emshor on the function called name. A number n for x0 means the origin in n
  % variables, where the cells of the paper's tables start.
  %
  % Example:
  %   [x, f, itn, ist, seconds] = run_cell ("f1", 5, 5, 1e-5, 10000)

  if (isscalar (x0))
    x0 = zeros (x0, 1);
  end
  calcfg = str2func (name);
  started = tic ();
  [x, f, itn, ist] = emshor (calcfg, x0, rad, epsf, maxitn, intr);
  seconds = toc (started);
end
