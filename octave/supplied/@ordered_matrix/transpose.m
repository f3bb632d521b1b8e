function B = transpose (B)
  B = B';
end
