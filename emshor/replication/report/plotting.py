"""The look of the figures, and how they are saved."""

import io
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from emshor.replication import files

BLUE, ORANGE, RED, GREY = "#0b63a8", "#d97400", "#c1121f", "#9aa3ad"


def new_figure(width: float, height: float) -> Figure:
    """A figure that a user's matplotlibrc does not change."""
    mpl.rcdefaults()
    mpl.rcParams.update(
        {
            "font.size": 10.5,
            "axes.titlesize": 11,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "svg.hashsalt": "emshor",
        }
    )
    return Figure(figsize=(width, height), layout="constrained")


def figure_path(name: str, suffix: str) -> Path:
    return files.RESULTS / "figures" / f"{name}.{suffix}"


def save(figure: Figure, name: str, description: str | None = None) -> None:
    for suffix, metadata in (("svg", {"Date": None}), ("png", {})):
        image = io.BytesIO()
        figure.savefig(
            image, format=suffix, dpi=130, metadata=metadata | {"Description": description}
        )
        files.write(figure_path(name, suffix), image.getvalue())
        # The layout is the slow part, and is the same for the next format.
        figure.set_layout_engine("none")
