"""Each published count on the ensemble of its cell."""

import hashlib
import math

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from emshor.replication.evidence.verdicts import DIFFERS, EXACT, WITHIN_ROUNDING
from emshor.replication.paper.cells import number_text
from emshor.replication.report.findings import cells_of, judged
from emshor.replication.report.plotting import BLUE, GREY, ORANGE, RED, new_figure, save

MARKS = {EXACT: (BLUE, "o"), WITHIN_ROUNDING: (ORANGE, "D"), DIFFERS: (RED, "X")}
MOST_ROWS = 32


def plot_ensembles(comparison: pd.DataFrame, ensembles: dict[str, list[int]]) -> str:
    """Save the figure and return its caption. With no published cell, show the first others."""
    published = judged(comparison)
    shown = comparison.head(MOST_ROWS) if published.empty else published
    groups = list(shown.groupby("n"))
    columns = min(2, len(groups))
    lines = math.ceil(len(groups) / columns)
    figure = new_figure(6.6, 0.9 + lines * (0.6 + 0.22 * max(len(cells) for _, cells in groups)))
    for place, (n, cells) in enumerate(groups, 1):
        axes = figure.add_subplot(lines, columns, place)
        widest = 0.1
        for height, (cell, row) in enumerate(
            zip(cells_of(cells), cells.to_dict("records"), strict=True)
        ):
            percent = 100 / max(row["python_itn"], 1)
            counts, repeats = np.unique(ensembles[cell.name], return_counts=True)
            offsets = (counts - row["python_itn"]) * percent
            half = 0.1 + 0.3 * repeats / repeats.max()
            axes.vlines(offsets, height - half, height + half, color=GREY, linewidth=1.2)
            widest = max(widest, *np.abs(offsets))
            if row["verdict"] in MARKS:
                color, marker = MARKS[row["verdict"]]
                offset = (row["published_itn"] - row["python_itn"]) * percent
                axes.plot(
                    offset, height, marker, color=color, markeredgecolor="white", markersize=7
                )
                widest = max(widest, abs(offset))
        labels = [
            f"{c.function}, r0 {number_text(c.r0)}, ε {number_text(c.eps)}" for c in cells_of(cells)
        ]
        axes.set_yticks(range(len(cells)), labels, size=9)
        axes.tick_params(labelleft=place % 2 == 1 or len(cells) != len(groups[place - 2][1]))
        axes.set(xlim=(-1.1 * widest, 1.1 * widest), ylim=(len(cells) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(5, symmetric=True, steps=[1, 2, 5, 10]))
        axes.set_title(f"n = {n}", loc="left")
    legend = [
        Line2D([], [], color=GREY, marker="|", markersize=10, linestyle="", label="reordered runs")
    ]
    for verdict, (color, marker) in MARKS.items():
        if count := int((shown.verdict == verdict).sum()):
            label = f"paper: {verdict} ({count})"
            legend.append(Line2D([], [], color=color, marker=marker, linestyle="", label=label))
    figure.legend(
        handles=legend,
        loc="outside upper center",
        ncols=len(legend),
        handletextpad=0,
        columnspacing=0.8,
    )
    figure.supxlabel("iterations, as % above or below the port's count", size=10.5)
    # The digest lets a test tell that the README's copy shows today's data.
    data = shown[["published_itn", "python_itn", "verdict"]].to_csv(index=False, float_format="%d")
    data += str([ensembles[cell.name] for cell in cells_of(shown)])
    save(figure, "ensemble", f"data {hashlib.sha256(data.encode()).hexdigest()}")
    scope = (
        "published cells"
        if len(published)
        else "first cells of this grid, which has no published count"
    )
    return f"The {len(shown)} {scope}. A taller grey stroke is a count that more orderings give."
