function B = uminus (B)
  B.entries = -B.entries;
end
