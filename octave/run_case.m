function [x, f, itn, ist, calls, printed, problem] = run_case (name, x0, rad, epsf, maxitn, intr)
  % [x, f, itn, ist, calls, printed, problem] = run_case (name, x0, rad, epsf, maxitn, intr)
  %
  % Run emshor on the function that str2func makes of name, and keep all that a caller can see.
  %
  %   calls     a column [x; f] for each call of the function
  %   printed   what the program printed
  %   problem   the message of its error, if it raised one. The four results are then NaN.

  global emshor_calls
  emshor_calls = {};
  function_itself = str2func (name);
  % A loop that ignores maxitn is ended, but only once it has shown how far it would overrun.
  most_calls = 2 * (maxitn + 2);
  calcfg = @(x) noting_calls (function_itself, x, most_calls);
  x = f = itn = ist = NaN;
  problem = "";
  printed = evalc ("[x, f, itn, ist] = emshor (calcfg, x0, rad, epsf, maxitn, intr);",
                   "problem = lasterr ();");
  calls = [emshor_calls{:}];
  clear -global emshor_calls
end

function [f, g] = noting_calls (calcfg, x, most_calls)
  global emshor_calls
  if (numel (emshor_calls) == most_calls)
    error ("it is still going after %d calls of calcfg", most_calls);
  end
  [f, g] = calcfg (x);
  emshor_calls{end + 1} = [x; f];
end
