"""Lend each command a running Octave, since a start costs as much as most of these tests."""

from contextlib import ExitStack

import psutil

from emshor.replication.engines.octave import Octave
from emshor.replication.engines.watchdog import Watchdog

START = Octave._start
REMEMBER = "setappdata (0, 'path', path ()); set (0, 'defaultfigurevisible', 'off');"
# To set the whole path costs a third of a start, so that is left for a user's own folders.
RESET = """
builtin ('cd', '/');
saved = getappdata (0, 'path');
rmpath (strjoin (regexp (builtin ('path'), '/[^:]*/emshor-[^:]*', 'match'), ':'));
if (! strcmp (builtin ('path'), saved)) builtin ('path', saved); end
profile off; profile clear;
if (mislocked ('own_calcfg')) munlock ('own_calcfg'); end
clear all
"""


class Loan:
    """An oct2py session, on which `exit` does nothing."""

    def __init__(self, session):
        self._session = session

    def __getattr__(self, name):
        return getattr(self._session, name)

    def exit(self):
        pass


class Lender:
    def __init__(self):
        self.cleanup = ExitStack()
        self._running = {}

    def lend(self, octave):
        key = octave._setup.executable, octave._setup.blas
        session, process = self._running.get(key, (None, None))
        if process and process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            session.feval("evalin", "base", RESET, nout=0)
        else:
            session = START(octave, self.cleanup)
            self.cleanup.callback(session.exit)
            pid = session.eval(f"{REMEMBER} getpid ();")
            self._running[key] = session, psutil.Process(int(pid))
            # The old one would end this Octave with the command.
            octave._watchdog = Watchdog()
        return Loan(session)
