function [f, g] = calcfg_2008 (y)
  % [f, g] = calcfg_2008 (y)
  %
  % The function given to use_2008, with its coordinates listed in the order of the columns.
  % Today's left-to-right products then add their terms as those of 2008 did.

  global emshor_2008_calcfg emshor_2008_order emshor_2008_place
  [f, g] = emshor_2008_calcfg (y(emshor_2008_place));
  g = g(emshor_2008_order);
end
