"""`emshor.scipy_method`."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from emshor.arrays import Array
from emshor.solver.growth import solve
from emshor.solver.problem import DEFAULT_EPS, Options, checked_problem
from emshor.solver.result import Result

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    *,
    tol: float | None = None,
    eps: float | None = None,
    radius: float | None = None,
    rtol: float = 0.0,
    noise: float = 0.0,
    maxiter: int | None = None,
    maxfev: int | None = None,
    maxtime: float | None = None,
    resume: Any = None,
    progress: bool = False,
    disp: bool = False,
    **unknown: object,
) -> "OptimizeResult":
    """The ellipsoid method as `scipy.optimize.minimize(..., jac=..., method=scipy_method)`.

    The options are those of `emshor.minimize`, with SciPy's `tol` for `eps`, and `disp`, which
    prints the result. The `OptimizeResult` has all the fields of a `Result`.
    """
    from scipy.optimize import OptimizeWarning

    if not callable(jac):
        raise ValueError(
            "emshor needs a subgradient: give jac=True or a function. Finite differences "
            "are wrong at a kink, and would void the certificate."
        )
    if tol is not None and eps is not None and tol != eps:
        raise ValueError(f"tol = {tol} and eps = {eps} both set the gap to reach: give one")
    if hess is not None or hessp is not None:
        warnings.warn("emshor does not use hess or hessp", RuntimeWarning, stacklevel=3)
    if unknown:
        warnings.warn(
            f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3
        )

    def oracle(x: Array, *args: Any) -> tuple[Any, Any]:
        return fun(x.copy(), *args), jac(x, *args)

    gap = next((given for given in (eps, tol) if given is not None), DEFAULT_EPS)
    options = Options(radius, gap, rtol, noise, maxiter, maxfev, maxtime, callback, progress)
    options = options.checked()._replace(callback=callback and _adapted(callback))
    problem = checked_problem(oracle, x0, args, bounds, constraints, functions=False)
    result = solve(problem, options, resume)
    if disp:
        print(result)
    return _for_scipy(result)


def _adapted(callback: Callable[..., object]) -> Callable[[Result], None]:
    """SciPy tells the two forms of callback apart by a name, and ignores what they return."""
    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        takes_result = False

    def call(result: Result) -> None:
        if takes_result:
            callback(intermediate_result=_for_scipy(result))
        else:
            callback(result.x)

    return call


def _for_scipy(result: Result) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    names = [*(field.name for field in fields(result)), "success", "gap"]
    converted = OptimizeResult()
    converted.update({name: getattr(result, name) for name in names}, njev=result.nfev)
    return converted
