function [f, g] = own_calcfg (x, name)
  % own_calcfg ([], name)
  % [f, g] = own_calcfg (x)
  %
  % Call the user's function, named once beforehand, and check what it returns. g may be a row.
  % A mistake is raised between << and >>, which the Python side shows as the user's own.

  persistent calcfg
  if (nargin == 2)
    calcfg = str2func (name);
    return;
  end
  if (! all (isfinite (x)))
    error ("<<the program broke down, and x became %s. %s>>", mat2str (x'),
           "It does so where f is flat or unbounded, or eps is too small.");
  end
  try
    [f, g] = calcfg (x);
  catch failure
    refuse (calcfg, x, "failed", [place(failure.stack), failure.message]);
  end
  if (! (is_real (f) && isscalar (f)))
    refuse (calcfg, x, "gave a wrong f", ["it must be one real number, not ", described(f)]);
  elseif (! (is_real (g) && isvector (g) && numel (g) == numel (x)))
    wanted = sprintf ("it must be %d real numbers, as x is, not ", numel (x));
    refuse (calcfg, x, "gave a wrong g", [wanted, described(g)]);
  end
  f = full (double (f));
  g = full (double (g(:)));
  if (! all (isfinite ([f; g])))
    refuse (calcfg, x, "gave NaN or infinity", "the method needs f and g in and around the ball");
  end
end

function answer = is_real (value)
  answer = (isnumeric (value) || islogical (value)) && isreal (value);
end

function text = described (value)
  text = sprintf ("%s %s%s", strjoin (arrayfun (@num2str, size (value), "UniformOutput", false), "x"),
                  merge (iscomplex (value), "complex ", ""), class (value));
end

function text = place (stack)
  % The innermost line that is the user's: not in Octave's library, and not in this file.
  text = "";
  for frame = stack(:)'
    if (strcmp (frame.name, mfilename ()))
      return;
    elseif (! isempty (frame.file) && frame.line > 0 && isempty (strfind (frame.file, [version(), "/m/"])))
      [~, file, suffix] = fileparts (frame.file);
      text = sprintf ("%s%s, line %d: ", file, suffix, frame.line);
      return;
    end
  end
end

function refuse (calcfg, x, what, why)
  error ("<<%s %s at x = %s:\n  %s>>", func2str (calcfg), what, mat2str (x', 6), why);
end
