function B = full (B)
  B.entries = full (B.entries);
  B.is_full = true;
end
