function B = ctranspose (B)
  B.entries = B.entries';
end
