function result = times (left, right)
  if (! (isscalar (left) && isscalar (right)))  % An object counts as 1 by 1.
    error ("an ordered_matrix multiplies only a vector or a number");
  end
  result = left * right;
end
