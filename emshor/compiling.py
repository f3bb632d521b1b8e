"""Numba's compiler with this project's settings."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F, **options: Any) -> F:
    """Compile on first use, with IEEE division, and cache if any cache folder is writable."""
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:
        return cast(F, numba.njit(error_model="numpy", **options)(function))
