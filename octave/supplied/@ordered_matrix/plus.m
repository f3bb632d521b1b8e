function B = plus (B, change)
  % Adding to a diagonal matrix would copy a -0 of change, which some libraries put there.
  B.entries = full (B.entries) + change;
  B.is_full = true;
end
