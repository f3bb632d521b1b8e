"""Plot the error against the calls of the function, for every solver."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.contest import counted
from benchmarks.fits import data, least_by_linprog
from benchmarks.problems import PROBLEMS, deviations
from benchmarks.solvers import SOLVERS, Solver, Task
from emshor.arrays import Array
from emshor.problems import f2

PICTURE = Path(__file__).parent.parent / "docs" / "calls.png"


def _errors(solver: Solver, task: Task) -> Array:
    values = []

    def fun(x: Array) -> tuple[float, Array]:
        f, g = task.fun(x)
        values.append(f)
        return f, g

    counted(solver, task._replace(fun=fun))
    return np.asarray((np.fmin.accumulate(values) - task.optimum).clip(min=1e-12))


def plot_progress() -> pd.DataFrame:
    chained, (A, b) = PROBLEMS["Chained LQ"], data(80, 20)
    tasks = {
        "The paper's f2, n = 20": Task(f2, np.zeros(20), 500, 1e-6),
        "Chained LQ, n = 20": Task(chained.fun, chained.x0, 15, 1e-6, chained.optimum),
        "An L1 fit, 80 × 20": Task(
            deviations(A, b), np.zeros(20), 10, 1e-6, least_by_linprog(A, b)
        ),
    }
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (title, task) in zip(panels, tasks.items(), strict=True):
        for k, (name, solver) in enumerate(SOLVERS.items()):
            errors, style = _errors(solver, task), "--" if name.startswith("SciPy") else "-"
            calls, width = np.arange(1, len(errors) + 1), 1.2 if k else 3
            axes.loglog(calls, errors, style, linewidth=width, label=name.strip("`"))
        axes.axhline(task.eps, color="black", linewidth=0.5)
        axes.set(title=title, xlabel="calls of the function", ylim=(1e-8, 1e7))
    panels[0].set_ylabel("least f seen − f*")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(PICTURE, dpi=100)
    return pd.DataFrame({"written": [f"docs/{PICTURE.name}"]})
