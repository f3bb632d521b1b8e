function B = minus (left, right)
  % In IEEE arithmetic a - b is a + (-b), to the last bit.
  B = left + (-right);
end
