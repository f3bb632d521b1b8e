function trace_emshor (name, n, rad, last, file)
  % trace_emshor (name, n, rad, last, file)
  %
  % Run whichever emshor.m is on the path, unedited, from the origin on the function called
  % name, and write its variables to file as raw doubles, with B row by row:
  %
  %   once                       dn, beta, x, radn, B
  %   for iterations 0 to last   f, g1, g, dg, xi, dx, hs, x, B, radn
  %
  % Example:
  %   trace_emshor ("f1", 5, 5, 710, "trace.bin")

  global emshor_trace_file emshor_trace_calcfg emshor_trace_started
  [emshor_trace_file, message] = fopen (file, "w");
  if (emshor_trace_file < 0)
    error ("trace_emshor: cannot write %s: %s", file, message);
  end
  emshor_trace_calcfg = str2func (name);
  emshor_trace_started = false;
  unwind_protect
    % An iteration shows only in the next call of calcfg: so never stop, and go one further.
    emshor (@tracing_calcfg, zeros (n, 1), rad, 0, last + 1, 0);
  unwind_protect_cleanup
    fclose (emshor_trace_file);
    clear -global emshor_trace_*
  end_unwind_protect
end

function [f, g] = tracing_calcfg (x)
  global emshor_trace_file emshor_trace_calcfg emshor_trace_started
  if (emshor_trace_started)
    values = evalin ("caller", "[f;g1;g;dg;xi;dx;hs;x;B'(:);radn]");
  else
    values = evalin ("caller", "[dn;beta;x;radn;B'(:)]");
    emshor_trace_started = true;
  end
  fwrite (emshor_trace_file, values, "double");
  [f, g] = emshor_trace_calcfg (x);
end
