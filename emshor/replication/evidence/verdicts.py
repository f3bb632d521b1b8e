"""The verdicts on the paper's counts and claims, and the rule that judges a count."""

EXACT = "exact"
WITHIN_ROUNDING = "within rounding"
DIFFERS = "differs"
UNPUBLISHED = "unpublished"
CUT_SHORT = "stopped at maxitn"
GAVE_UP = "gave up"

HOLDS, IN_PART, FAILS = "holds", "holds in part", "fails"
FAILS_IN_DOUBLES = "fails in doubles"
# A claim that depends on the machine, and is not judged.
SHOWN = "shown"


def verdict(published: int | None, ours: int, ensemble: list[int]) -> str:
    if published is None:
        return UNPUBLISHED
    if published == ours:
        return EXACT
    return WITHIN_ROUNDING if min(ensemble) <= published <= max(ensemble) else DIFFERS


def percentile(count: int, ensemble: list[int]) -> float:
    """The share of the ensemble below `count`, with ties counted as half."""
    return 100 * sum((other < count) + (other == count) / 2 for other in ensemble) / len(ensemble)


def prints_as(f: float, printed: float) -> bool:
    """The paper prints two digits of f."""
    return float(f"{f:.1e}") == printed


def span(low: float, high: float) -> str:
    return f"{low:.0f}" if low == high else f"{low:.0f} to {high:.0f}"
