function has_drawn = own_seed ()
  % has_drawn = own_seed ()
  %
  % Seed all of Octave's random number generators, always alike. has_drawn is 1 if any of them
  % has left that state, and 0 otherwise.

  has_drawn = 0;
  generators = {@rand, @randn, @rande, @randg, @randp};
  for k = 1:numel (generators)
    before = generators{k} ("state");
    % With one seed for all, rand and randn would draw from the same bits.
    generators{k} ("state", k);
    has_drawn = max (has_drawn, any (before != generators{k} ("state")));
  end
end
