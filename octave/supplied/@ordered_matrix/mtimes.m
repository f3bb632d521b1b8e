function result = mtimes (left, right)
  [height, width] = size (right);  % An object counts as 1 by 1.
  if (height > 1 && width == 1)
    if (left.is_full)
      result = sum ((left.entries .* right')(:, left.order), 2);
    else
      result = left.entries * right;  % A diagonal matrix forms no sums.
    end
  elseif (isscalar (left) && ! isobject (left))
    result = right;
    result.entries *= left;
  elseif (isscalar (right) && ! isobject (right))
    result = right * left;
  elseif (isrow (left) && ! isobject (left))
    result = (right' * left')';
  else
    error ("an ordered_matrix multiplies only a vector or a number");
  end
end
