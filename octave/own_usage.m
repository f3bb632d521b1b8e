function bytes = own_usage ()
  % bytes = own_usage ()
  %
  % A line with the globals that are empty. Then a line for each function that the profiler saw
  % and that is neither Octave's nor ours: its name, its file and what it called, between tabs.
  % The file of a private function is out of sight, and is left empty. The anonymous functions of
  % a file have the name @, and the file's stem.

  names = who ("global")';
  text = sprintf ("%s ", "", names{cellfun(@is_empty_global, names)});
  table = profile ("info").FunctionTable;
  ours = regexprep (mfilename ("fullpath"), '[^/]*$', "");
  for entry = table(:)'
    % A copy that replaces a user's file is a constructor.
    name = regexprep (entry.FunctionName, '^@(\w+)$', "$1");
    called = sprintf ("%s,", "", table(entry.Children).FunctionName);
    if (strncmp (name, "anonymous@", 10))
      stem = regexprep (name, {'.*/', '\.[^.]*$'}, "");
      text = [text, "\n@\t", stem, "\t", called];
    end
    if (isempty (entry.Children) || isempty (regexp (name, '^[A-Za-z][\w>]*$')))
      continue;
    end
    file = file_of (regexprep (name, '>.*', ""));
    is_octaves = isempty (regexp (file, '\.m$')) || any (strfind (file, [OCTAVE_VERSION(), "/m/"]));
    is_ours = strcmp (regexprep (file, '[^/]*$', ""), ours);
    if (isempty (file) || ! (is_octaves || is_ours))
      text = [text, "\n", name, "\t", file, "\t", called];
    end
  end
  bytes = double (text);
end

% These two have no variables that a name of the user's could collide with.

function varargout = is_empty_global (varargin)
  eval (["global ", varargin{1}, "; varargout = {", varargin{1}, "};"]);
  varargout = {isa(varargout{1}, "double") && size_equal(varargout{1}, [])};
end

function varargout = file_of (varargin)
  % which parses the file, and fails on one in UTF-16. It is needed for the functions of a script.
  varargout = {file_in_loadpath([varargin{1}, ".m"])};
  if (isempty (varargout{1}))
    varargout = {char(which (varargin{1}))};
  end
end
