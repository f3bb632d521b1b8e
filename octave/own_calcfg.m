function [f, g, has_type] = own_calcfg (x, setting)
  % own_calcfg ([], struct ("calcfg", handle, "name", text, "sign", 1))
  % [f, g] = own_calcfg (x)
  % [f, g, has_type] = own_calcfg (x, "anywhere")
  %
  % Call the user's function, given once beforehand, check what it returns, and multiply that by
  % sign. g may be a row, or a matrix that is read by columns. The program needs real numbers and a
  % finite g, but never uses f. With "anywhere", x may lie outside the function's domain.
  % has_type says whether f was an integer, whether g was, and whether g was single.
  % A mistake is raised between << and >>, which the Python side shows as the user's own.

  persistent own
  % Whatever clears this also clears the user's globals and the tracer's.
  global emshor_own_intact
  if (isempty (x))
    mlock ();
    own = setting;
    emshor_own_intact = true;
    % For own_usage.
    profile ("on");
    return;
  end
  if (! all (isfinite (x)))
    error ("<<the program broke down, and x became %s. %s>>", listed (x),
           "It does so where f is flat or unbounded, or eps is too small.");
  end

  failure = [];
  try
    [f, g] = own.calcfg (x);
  catch failure
    if (! isempty (strfind (failure.message, "undefined")))
      [f, g, failure] = without_g (own, x, failure);
    end
  end
  if (! exist ("emshor_own_intact", "var") || isempty (emshor_own_intact))
    error ("<<%s clears Octave's memory, and its own data with it.>>", own.name);
  elseif (! isempty (failure))
    refuse (own, x, "failed", own_cause (failure));
  end

  is_strict = nargin < 2;
  has_type = [isinteger(f), isinteger(g), isa(g, "single")];
  if (! (is_number (f, is_strict) && isscalar (f)))
    refuse (own, x, "gave a wrong f", ["it must be one real number, not ", described(f)]);
  elseif (! (is_number (g, is_strict) && numel (g) == numel (x)))
    if (is_strict || isfinite (f))
      wanted = sprintf ("it must be %d real numbers, as x is, not ", numel (x));
      refuse (own, x, "gave a wrong g", [wanted, described(g)]);
    end
    g = NaN (size (x));
  end
  f = own.sign * full (double (f));
  g = own.sign * full (double (g(:)));
  if (is_strict && ! all (isfinite (g)))
    refuse (own, x, "gave NaN or infinity", "the method needs a finite g in and around the ball");
  end
end

function [f, g, failure] = without_g (own, x, failure)
  % Outside its domain, a function may set f to Inf and return.
  f = g = NaN (size (x));
  try
    f = own.calcfg (x);
    if (isscalar (f) && ! isfinite (f))
      failure = [];
    end
  end
end

function answer = is_number (value, must_be_real)
  answer = (isnumeric (value) || islogical (value)) && (isreal (value) || ! must_be_real);
end

function text = described (value)
  text = sprintf ("%s %s%s", sprintf ("%dx", size (value))(1:end - 1),
                  merge (iscomplex (value), "complex ", ""), class (value));
end

function text = listed (x)
  text = ["[", sprintf("%.6g ", x)(1:end - 1), "]"];
end

function refuse (own, x, what, why)
  error ("<<%s %s at x = %s:\n  %s>>", own.name, what, listed (x), why);
end
