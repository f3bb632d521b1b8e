"""`emshor.Sum`."""

from collections.abc import Iterable
from concurrent.futures import Executor
from numbers import Integral
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from emshor.arrays import as_point
from emshor.solver.oracle.block_cuts import Block, accurate_column_sums, accurate_sum, unpacked
from emshor.solver.oracle.objective import MINIMIZE, Function, Inexact, Outside
from emshor.solver.oracle.subproblem_solutions import stacked, weighted_sum
from emshor.solver.oracle.terms import Answers, Request, Share, TermAnswer


class Workers(Protocol):
    """Where the terms run."""

    def answers(self, request: Request) -> Answers: ...

    def close(self) -> None: ...


class Sum:
    """The sum of some oracles. The solver keeps a model of each, which saves most of the calls.

    Args:
        terms: oracles of any form that `minimize` takes. Each must be convex by itself, or concave
            for `maximize`. One may also answer for K blocks at once, with K values, a K × n array
            of subgradients and, if it likes, K solutions.
        workers: a number of processes, each of which keeps its terms until the `with` ends; or a
            `concurrent.futures.Executor`, which is sent them at each call.

    Example:
        >>> import emshor
        >>> terms = [lambda x, a=a: (abs(x - a).sum(), np.sign(x - a)) for a in (1, 2, 7)]
        >>> emshor.minimize(Sum(terms), [0]).x.round(5).tolist()
        [2.0]
    """

    def __init__(self, terms: Iterable[Function], workers: int | Executor | None = None) -> None:
        self._terms = _checked_terms(terms)
        self._workers = _workers_for(Share(dict(enumerate(self._terms))), workers)

    @property
    def terms(self) -> tuple[Function, ...]:
        return self._terms

    def __call__(self, x: ArrayLike, *args: Any) -> tuple[Any, ...] | Outside:
        """A term's `Outside`, or else (f, g), with the terms' solutions if any gave one."""
        point = as_point(x, "x")
        answers = answers_of(self, Request(point, args, MINIMIZE, np.geterr(), only=None))
        with np.errstate(all="ignore"):
            return _added_up(answers, len(point))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Ends the processes. A later call starts new ones."""
        self._workers.close()

    def __repr__(self) -> str:
        return f"<Sum of {len(self._terms)} terms>"


def answers_of(fun: Sum, request: Request) -> dict[int, TermAnswer | Outside]:
    """By the index of the term. Of several exceptions, it raises the one that a loop would."""
    answers = {}
    for index, answer in fun._workers.answers(request).items():
        if isinstance(answer, BaseException):
            raise answer
        answers[index] = answer
    return answers


def _checked_terms(terms: Iterable[Function]) -> tuple[Function, ...]:
    if not isinstance(terms, Iterable):
        raise TypeError(f"terms must be a list of functions, not {terms!r:.80}")
    checked = tuple(terms)
    if not checked:
        raise ValueError("terms is empty: a Sum needs at least one")
    for index, term in enumerate(checked):
        if not callable(term):
            raise TypeError(
                f"{Block(index)} must be a function that returns (f, g), not {term!r:.80}"
            )
    return checked


def _workers_for(whole: Share, workers: Any) -> Workers:
    if workers is None:
        return whole
    from emshor.solver.oracle.workers import Processes, Tasks

    if isinstance(workers, Executor):
        return Tasks(whole, workers)
    if not isinstance(workers, Integral) or isinstance(workers, bool):
        advice = " For Dask, give client.get_executor()." * hasattr(workers, "get_executor")
        raise TypeError(
            f"workers must be a whole number or a concurrent.futures.Executor, "
            f"not {workers!r:.80}.{advice}"
        )
    if int(workers) < 1:
        raise ValueError(f"workers must be at least 1, not {workers}. None runs the terms here.")
    return Processes(whole, int(workers))


def _added_up(answers: dict[int, TermAnswer | Outside], n: int) -> tuple[Any, ...] | Outside:
    terms = [answer for answer in answers.values() if isinstance(answer, TermAnswer)]
    if len(terms) < len(answers):
        return _first_outside(list(answers.values()))
    value = accurate_sum(np.array([value for term in terms for value in term.values]))
    bound = accurate_sum(np.array([bound for term in terms for bound in term.bounds]))
    is_exact = all(np.array_equal(term.values, term.bounds, equal_nan=True) for term in terms)
    ends = [end if np.isfinite(end) else None for end in (value, bound)]
    f = value if is_exact or value == bound else Inexact(*ends)
    entries = unpacked([slope for term in terms for slope in term.slopes])
    g, _ = accurate_column_sums(entries.columns, entries.slopes, n)
    inners = tuple(stacked(term.inners) for term in terms)
    return (f, g) if all(inner is None for inner in inners) else (f, g, inners)


def _first_outside(answers: list[TermAnswer | Outside]) -> Outside:
    """The ray of one term is a ray of all, along which the others stay where they are."""
    first = next(answer for answer in answers if isinstance(answer, Outside))
    if first.inner is None:
        return first
    inners = [one.inner if isinstance(one, Outside) else stacked(one.inners) for one in answers]
    ray = [
        weighted_sum([inner], [float(one is first)])
        for one, inner in zip(answers, inners, strict=True)
    ]
    return Outside(first.violation, first.slope, tuple(ray))
