"""Run a sum's terms side by side: in processes that keep them, or on an `Executor`.

Each gives the same answers, in the order of the terms, whoever finishes first.

The pools of the standard library and of loky do not serve as the processes. They send a term anew
with each task, or restart a worker whose memory has grown, and either loses a solver's model in
silence. They also leave a tracker process behind.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
import uuid
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import IO, Any

import cloudpickle
import psutil

from emshor.solver.oracle.block_cuts import Block
from emshor.solver.oracle.terms import Answers, Request, Share

# A task costs Dask some milliseconds, so beyond this many the terms share them.
MOST_TASKS = 256
# Ctrl-C does not always break into a wait, so none takes more than this many seconds.
LONGEST_WAIT = 0.2
# A worker finds its modules where the caller does.
START_OF_A_WORKER = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m.serve()"


class Processes:
    """Each is sent its share of the terms once. They start on demand, also after `close`."""

    def __init__(self, whole: Share, count: int) -> None:
        self._shares = whole.split(count)
        self._workers: list[_Worker] = []
        weakref.finalize(self, _end_all, self._workers)

    def answers(self, request: Request) -> Answers:
        try:
            if not self._workers:
                self._workers.extend(map(_Worker, self._shares))
            message = _pickled_request(request)
            asked = [worker for worker in self._workers if worker.share.asked(request)]
            return _gathered([worker.ask(message) for worker in asked])
        except BaseException:  # The others may be far from done, and their answers are of no use.
            self.close()
            raise

    def close(self) -> None:
        _end_all(self._workers)


class Tasks:
    """The terms travel with each task, since an executor does not say where it will run."""

    def __init__(self, whole: Share, executor: Executor) -> None:
        self._shares = whole.split(MOST_TASKS)
        self._executor = executor

    def answers(self, request: Request) -> Answers:
        futures: list[Future[_Travelling]] = []
        try:
            for share in self._shares:
                if share.asked(request):
                    task = _Travelling(share), _Travelling(request)
                    futures.append(self._executor.submit(_run_task, *task))
            return _gathered(futures)
        finally:
            for future in futures:
                future.cancel()

    def close(self) -> None:
        """The executor is the user's."""


class _Travelling:
    """Threads get the thing itself. Processes get it by cloudpickle, so that closures work."""

    def __init__(self, thing: Any) -> None:
        self.thing = thing

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (_pickled(self.thing),)

    def __dask_tokenize__(self) -> str:
        """Dask would otherwise answer a call with the result of an equal one from before."""
        return uuid.uuid4().hex


def _arrived(message: bytes) -> _Travelling:
    return _Travelling(pickle.loads(message))


def _run_task(share: _Travelling, request: _Travelling) -> _Travelling:
    return _Travelling(share.thing.answers(request.thing))


def _gathered(futures: Sequence[Future[_Travelling]]) -> Answers:
    """A term's exception is one of the answers. A future fails only if its worker does."""
    answers: Answers = {}
    pending = set(futures)
    while pending:
        done, pending = wait(pending, LONGEST_WAIT, FIRST_EXCEPTION)
        for future in done:
            answers |= future.result().thing
    return dict(sorted(answers.items()))


def _pickled(thing: Share | Request | Answers) -> bytes:
    if isinstance(thing, Share):
        return _pickled_share(thing)
    if isinstance(thing, Request):
        return _pickled_request(thing)
    return bytes(cloudpickle.dumps({index: _portable(answer) for index, answer in thing.items()}))


def _pickled_share(share: Share) -> bytes:
    try:
        return bytes(cloudpickle.dumps(share))
    except Exception as error:
        culprits = (index for index, term in share.terms.items() if not _pickles(term))
        raise TypeError(
            f"{Block(next(culprits))} cannot be sent to a worker: {error}. Let it build "
            "what does not pickle, such as a solver's model, at its first call there."
        ) from error


def _pickled_request(request: Request) -> bytes:
    try:
        return bytes(cloudpickle.dumps(request))
    except Exception as error:
        raise TypeError(f"args cannot be sent to a worker: {error}") from error


def _pickles(thing: object) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(thing))
    except Exception:
        return False
    return True


def _portable(answer: Any) -> Any:
    """An exception loses its traceback in a pickle, and some do not come out of one at all."""
    if not isinstance(answer, BaseException):
        return answer
    story = "".join(traceback.format_exception(answer))
    error = answer if _pickles(answer) else RuntimeError(f"{type(answer).__name__}: {answer}")
    BaseException.add_note(error, f"In the worker:\n{story}")
    return error


class _Worker:
    """A process, and a thread that waits for it, so that the caller can wait for all at once."""

    def __init__(self, share: Share) -> None:
        self.share = share
        self._unsent = [_pickled_share(share)]
        command = [sys.executable, "-c", START_OF_A_WORKER, *map(str, sys.path)]
        self._process: Any = psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._waiter = ThreadPoolExecutor(max_workers=1)

    def ask(self, request: bytes) -> Future[_Travelling]:
        return self._waiter.submit(self._exchange, request)

    def _exchange(self, request: bytes) -> _Travelling:
        self._unsent.append(request)
        try:
            while self._unsent:
                _send(self._process.stdin, self._unsent.pop(0))
            reply = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise RuntimeError(self._obituary()) from None
        return _arrived(reply)

    def _obituary(self) -> str:
        names = [str(Block(index)) for index in self.share.terms]
        held = ", ".join(names if len(names) <= 4 else [*names[:2], "...", names[-1]])
        return (
            f"The worker with {held} has died, with the exit code {self._process.wait():d}. A term "
            "may have crashed it or run out of memory: try the Sum with no workers."
        )

    def end(self) -> None:
        """Also ends any solver that a term has started as a process of its own."""
        with suppress(psutil.NoSuchProcess):
            for process in [self._process, *self._process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self._waiter.shutdown()
        with suppress(OSError), self._process:  # This closes the pipes, and reaps the process.
            pass


def _end_all(workers: list[_Worker]) -> None:
    while workers:
        workers.pop().end()


def _send(pipe: IO[bytes], message: bytes) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """A worker's whole life. What its terms print goes to stderr, since stdout is taken."""
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the caller's to act on.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox.put), daemon=True).start()
    share = pickle.loads(inbox.get())
    while True:
        _send(replies, _pickled(share.answers(pickle.loads(inbox.get()))))


def _listen(requests: IO[bytes], deliver: Callable[[bytes], None]) -> None:
    """The pipe closes when the caller is killed. The worker then ends, even inside a term."""
    try:
        while True:
            deliver(pickle.load(requests))
    finally:
        os._exit(0)
