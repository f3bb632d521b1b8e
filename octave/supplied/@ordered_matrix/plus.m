function B = plus (left, right)
  if (isobject (left))
    B = left;
    change = right;
  else
    B = right;
    change = left;
  end
  % Adding to a diagonal matrix would copy a -0 of change, which some libraries put there.
  B.entries = full (B.entries) + double (change);
  B.is_full = true;
end
