"""The loop between the caller's functions and the step, in Python or compiled as they allow."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from emshor.arrays import Array, Oracle, as_value_and_gradient
from emshor.solver.problem import Problem, checked_problem
from emshor.solver.state import FIRST_CONSTRAINT, OBJECTIVE, State, new_state
from emshor.solver.step import ASK, NO_ANSWER, advance

# Each one takes a moment to compile into the loop.
MOST_COMPILED_CONSTRAINTS = 16
_WRONG_SHAPE = -3

# Takes x, args and an array for the values of the satisfied constraints. Gives the source, value
# and subgradient of the first constraint that x violates, or else of f.
Answer = tuple[int, float, Array]
Ask = Callable[[Array, tuple[Any, ...], Array], Answer]


def name_of(source: int) -> str:
    return "fun" if source == OBJECTIVE else f"constraints[{source - FIRST_CONSTRAINT}]"


@cache
def _built_step() -> Any:
    """The step, compiled. Every state has the same types, so any problem will do as a sample."""
    state = new_state(checked_problem(lambda x: (0.0, x), [0.0, 0.0], (), None, ()), 1.0)
    types = tuple(map(numba.typeof, (state, NO_ANSWER, 0.0, state.x)))
    step: Any = advance
    step.compile(types)
    return step.overloads[types]


def _loop_over(ask: Ask) -> Callable[..., int]:
    def loop(step: Callable[..., int], state: State, args: tuple[Any, ...]) -> int:
        x, satisfied = state.x[: len(state.B)], state.satisfied
        status = step(state, NO_ANSWER, 0.0, x)
        while status == ASK:
            source, value, g = ask(x, args, satisfied)
            if len(g) != len(x):
                return _WRONG_SHAPE
            status = step(state, source, value, g)
        return status

    return loop


class Loop:
    """Runs the state up to its pause. It turns compiled once all the functions prove to suit."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._names = [name_of(FIRST_CONSTRAINT + k) for k in range(len(problem.constraints))]
        # The entry point skips Numba's look at the types, which takes longer than the step.
        self._step = _built_step().entry_point
        self._in_python = _loop_over(self._ask)
        self._compiled: Callable[..., int] | None = None
        self._functions = (*problem.constraints, problem.fun)
        self._may_compile = (
            len(problem.constraints) <= MOST_COMPILED_CONSTRAINTS
            and all(map(is_jitted, self._functions))
            # Numba copies these, so a compiled loop would lose what `fun` writes to them.
            and not any(isinstance(argument, list | set) for argument in problem.args)
        )

    def __call__(self, state: State) -> int:
        args = self._problem.args
        # Numba compiles a function when Python first calls it.
        if self._may_compile and all(map(_returns_plain_pair, self._functions)):
            fun, constraints = self._problem.fun, self._problem.constraints
            # Not every Numba function can be called from another, as with inline="always".
            with suppress(numba.core.errors.NumbaError):
                self._compiled = _compiled_loop(fun, constraints, numba.typeof(args))
            self._may_compile = False
        if self._compiled and (status := self._compiled(state, args)) != _WRONG_SHAPE:
            return status
        # Python names a wrong shape.
        return self._in_python(self._step, state, args)

    def _ask(self, x: Array, args: tuple[Any, ...], satisfied: Array) -> Answer:
        # Every function gets a copy, which it may keep or change.
        for index, constraint in enumerate(self._problem.constraints):
            value, g = as_value_and_gradient(constraint(x.copy()), len(x), self._names[index])
            if not -math.inf < value <= 0:
                return FIRST_CONSTRAINT + index, value, g
            satisfied[FIRST_CONSTRAINT + index] = value
        value, g = as_value_and_gradient(self._problem.fun(x.copy(), *args), len(x), "fun")
        return OBJECTIVE, value, g


def _returns_plain_pair(function: Any) -> bool:
    """Whether this Numba function has been compiled, and returns (a real, a real vector)."""
    types, real = numba.types, (numba.types.Float, numba.types.Integer)
    results = [built.signature.return_type for built in function.overloads.values()]
    return bool(results) and all(
        isinstance(result, types.BaseTuple)
        and len(result) == 2
        and isinstance(result[0], real)
        and isinstance(result[1], types.Array)
        and result[1].ndim == 1
        and isinstance(result[1].dtype, real)
        for result in results
    )


@lru_cache(maxsize=32)
def _compiled_loop(
    fun: Oracle, constraints: tuple[Oracle, ...], args_type: Any
) -> Callable[..., int]:
    def ask_fun(x: Array, args: tuple[Any, ...], satisfied: Array) -> Answer:
        value, g = fun(x.copy(), *args)
        return OBJECTIVE, np.float64(value), np.ascontiguousarray(np.asarray(g, np.float64))

    def before(rest: Ask, source: int, constraint: Oracle) -> Ask:
        def ask(x: Array, args: tuple[Any, ...], satisfied: Array) -> Answer:
            value, g = constraint(x.copy())
            if -math.inf < value <= 0 and len(g) == len(x):  # type: ignore[arg-type]
                satisfied[source] = value
                return rest(x, args, satisfied)
            return source, np.float64(value), np.ascontiguousarray(np.asarray(g, np.float64))

        return ask

    ask = numba.njit(ask_fun)
    for source, constraint in reversed(list(enumerate(constraints, FIRST_CONSTRAINT))):
        ask = numba.njit(before(ask, source, constraint))
    # The step goes in as a pointer. Called by name, it would be compiled again for every `fun`.
    built = _built_step()
    types = numba.types.FunctionType(built.signature), built.signature.args[0], args_type
    return partial(numba.njit(_loop_over(ask)).compile(types), numba.types.CompileResultWAP(built))
