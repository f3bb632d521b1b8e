function [x, f, itn, ist, seconds] = run_cell (name, n, rad, epsf, maxitn)
  % [x, f, itn, ist, seconds] = run_cell (name, n, rad, epsf, maxitn)
  %
  % Run and time one cell of the paper's tables, from the origin.
  %
  % Example:
  %   [x, f, itn, ist, seconds] = run_cell ("f1", 5, 5, 1e-5, 10000)

  calcfg = str2func (name);
  started = tic ();
  [x, f, itn, ist] = emshor (calcfg, zeros (n, 1), rad, epsf, maxitn, 0);
  seconds = toc (started);
end
