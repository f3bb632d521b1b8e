function result = norm (v)
  % result = norm (v)
  %
  % Shadows Octave's norm with that of the reconstructed 2008 arithmetic. Call use_2008 first.

  global emshor_2008_place emshor_2008_pattern
  head = emshor_2008_pattern(1);
  emshor_2008_pattern = emshor_2008_pattern([2:end, 1]);
  squares = (v .* v)(emshor_2008_place);
  tail = numel (v) - mod (numel (v) - head, 4);
  t = sum ([[sum(squares(1:head)); 0; 0; 0], reshape(squares(head + 1:tail), 4, [])], 2);
  result = sqrt (sum ([(t(1) + t(2)) + (t(3) + t(4)); squares(tail + 1:end)]));
end
