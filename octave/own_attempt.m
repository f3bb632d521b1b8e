function [cause, value] = own_attempt (code)
  % [cause, value] = own_attempt (code)
  %
  % Run code in the base workspace, and take its value if that is asked for. cause is empty unless
  % it fails. Both texts are bytes in doubles, the one form in which any text crosses to Python.

  cause = value = [];
  try
    if (nargout > 1)
      value = evalin ("base", char (code(:)'));
    else
      evalin ("base", char (code(:)'));
    end
  catch failure
    cause = double (own_cause (failure));
  end
end
