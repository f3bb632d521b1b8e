function entries = double (B)
  entries = B.entries;
end
