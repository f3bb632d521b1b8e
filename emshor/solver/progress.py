"""A bar that is full when the gap reaches eps."""

import math


class GapBar:
    """The gap falls geometrically, so the bar follows its logarithm."""

    def __init__(self) -> None:
        from tqdm import tqdm

        self._widest = 0.0
        self._bar = tqdm(total=1.0, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}")

    def show(self, gap: float, eps: float, nit: int) -> None:
        if gap < math.inf:
            left = math.log(max(gap, eps)) - math.log(eps)
            self._widest = max(self._widest, left)
            self._bar.n = 1 - left / self._widest if left else 1.0
        self._bar.set_postfix_str(f"gap {gap:.1e}, nit {nit}", refresh=False)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()
