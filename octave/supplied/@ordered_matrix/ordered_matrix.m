function B = ordered_matrix (diagonal, order)
  % B = ordered_matrix (diagonal, order)
  %
  % A matrix whose product with a vector adds its columns in the given order, and calls no BLAS.
  % It has sums, transposes, and products with a number or a vector. Like Octave's eye, it is
  % diagonal until something is added to it.

  B = class (struct ("entries", diagonal, "order", order, "is_full", false), "ordered_matrix");
end
