function text = own_cause (failure)
  % text = own_cause (failure)
  %
  % A caught error's message, after the innermost line that is the user's and not Octave's or ours.

  text = failure.message;
  not_the_users = {[OCTAVE_VERSION(), "/m/"], "/stand_ins/@", "/undrawn/"};
  for frame = failure.stack(:)'
    if (any (strcmp (frame.name, {"own_calcfg", "own_attempt"})))
      return;
    elseif (! isempty (frame.file) && frame.line > 0
            && ! any (cellfun (@(part) any (strfind (frame.file, part)), not_the_users)))
      % The copy of a script may be called NAME.m.m.
      file = regexprep (frame.file, {'.*/', '\.m\.m$'}, {"", ".m"});
      if (! any (strcmp (file, {"own_attempt.m", "own_calcfg.m"})))
        text = sprintf ("%s, line %d: %s", file, frame.line, text);
      end
      return;
    end
  end
end
