"""Bound the time that child processes may take, and end them however we leave."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


class Expired(BaseException):
    """Time ran out. Not an Exception, which oct2py would catch and answer with a restart."""


class Watchdog:
    """Watches the processes that this one starts from now on, and no others."""

    def __init__(self) -> None:
        self._others = set(psutil.Process().children())

    def kill(self) -> None:
        started = set(psutil.Process().children()) - self._others
        for child in list(started):
            with suppress(psutil.NoSuchProcess):
                started.update(child.children(recursive=True))
        for process in started:
            with suppress(psutil.NoSuchProcess):
                process.kill()
                # Wait without reaping: the library that started a process expects to do that.
                while process.status() != psutil.STATUS_ZOMBIE and process.is_running():
                    time.sleep(0.002)

    @contextmanager
    def limit(self, seconds: float) -> Iterator[None]:
        """Raise Expired after `seconds`, and SystemExit on a signal, with the children ended."""

        def stop(number: int, frame: object) -> None:
            self.kill()
            # Not KeyboardInterrupt: oct2py swallows that and returns a placeholder as the result.
            raise Expired if number == signal.SIGALRM else SystemExit(128 + number)

        watched = [signal.SIGALRM, signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
        before = {
            number: signal.signal(number, stop)
            for number in watched
            if number == signal.SIGALRM or signal.getsignal(number) != signal.SIG_IGN
        }
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            for number, handler in before.items():
                signal.signal(number, handler)
