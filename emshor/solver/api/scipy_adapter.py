"""`emshor.scipy_method`."""

import inspect
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from emshor.arrays import Array, as_positive
from emshor.solver.api.optimize import minimize
from emshor.solver.oracle.bounds import as_list
from emshor.solver.oracle.sum import Sum
from emshor.solver.results.result import Result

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
    disp: bool = False,
    **options: Any,
) -> "OptimizeResult":
    """The solver as `scipy.optimize.minimize(..., jac=..., method=scipy_method)`.

    The options are those of `emshor.minimize`, with SciPy's `tol` for `eps`, and `disp`, which
    prints the result. The `OptimizeResult` has all the fields of a `Result`.
    """
    from scipy.optimize import OptimizeWarning

    if not callable(jac):
        advice = "Finite differences are wrong at a kink, and would void the certificate."
        raise ValueError(f"emshor needs a subgradient: give jac=True or a function. {advice}")
    if any(map(callable, constraints := as_list(constraints))):
        raise TypeError("each constraint must be a dict or one of SciPy's objects, not a function")
    if hess is not None or hessp is not None:
        warnings.warn("emshor does not use hess or hessp", RuntimeWarning, stacklevel=3)
    if unknown := [name for name in options if name not in inspect.signature(minimize).parameters]:
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    options = {k: value for k, value in options.items() if k not in unknown and value is not None}
    if tol is not None and options.setdefault("eps", tol) != as_positive(tol, "tol"):
        raise ValueError(f"tol = {tol} and eps = {options['eps']} both set the gap: give one")

    def oracle(x: Array, *args: Any) -> tuple[Any, Any]:
        return fun(x.copy(), *args), jac(x, *args)

    options["callback"] = _adapted(callback) if callable(callback) else callback
    # For jac=True, SciPy splits the function in two, behind which a Sum's blocks would be lost.
    whole: Any = getattr(fun, "fun", None)
    is_a_sum = isinstance(whole, Sum) and getattr(jac, "__self__", None) is fun
    result = minimize(
        whole if is_a_sum else oracle,
        x0,
        args=args,
        bounds=bounds,
        constraints=constraints,
        **options,
    )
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

    converted = OptimizeResult()
    converted.update(result.as_dict(), success=result.success, gap=result.gap)
    converted.update(primal=result.primal, primal_violation=result.primal_violation)
    converted.update(solutions=result.solutions, njev=result.nfev)
    return converted
