"""Fifteen problems on public data, read from a folder. docs/benchmarks.md says where to get it."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform

from benchmarks import duals
from benchmarks.duals import Instance
from emshor.arrays import Array

# OR-Library's cap41 is its cap61 with this capacity at every site.
CAPACITY_IN_CAP41 = 5000
# In the format of sha256sum, for the files that the published figures were measured on.
CHECKSUMS = Path(__file__).with_name("public.sha256")


def _words(path: Path) -> Iterator[float]:
    return map(float, path.read_text().split())


def _take(words: Iterator[float], *shape: int) -> Array:
    return np.fromiter(words, float, count=int(np.prod(shape))).reshape(shape)


def distances_of_a_tour(path: Path) -> Array:
    head, kind, body = re.split(r"(NODE_COORD|EDGE_WEIGHT)_SECTION", path.read_text(), maxsplit=1)
    n = int(re.findall(r"DIMENSION\D*(\d+)", head)[0])
    words = map(float, body.split())
    if kind == "NODE_COORD":  # TSPLIB rounds halves up.
        return np.floor(squareform(pdist(_take(words, n, 3)[:, 1:])) + 0.5)
    below = np.array([np.pad(_take(words, row + 1), (0, n - row - 1)) for row in range(n)])
    return np.asarray(np.maximum(below, below.T))


def _tour(path: Path) -> Instance:
    return duals.held_karp(distances_of_a_tour(path))


def costs_and_members(path: Path) -> tuple[Array, Array]:
    words = _words(path)
    elements, sets = _take(words, 2).astype(int)
    costs = _take(words, sets)
    members = np.zeros((elements, sets))
    for element in members:
        element[_take(words, int(next(words))).astype(int) - 1] = 1
    return costs, members


def _covering(path: Path) -> Instance:
    return duals.set_covering(*costs_and_members(path))


def _facilities(path: Path) -> Instance:
    words = _words(path)
    sites, customers = _take(words, 2).astype(int)
    _, fixed_costs = _take(words, sites, 2).T
    demands, *costs = _take(words, customers, 1 + sites).T
    return duals.facility_location(fixed_costs, CAPACITY_IN_CAP41, demands, np.array(costs))


def distances_and_p(path: Path) -> tuple[Array, int]:
    words = _words(path)
    nodes, edges, p = _take(words, 3).astype(int)
    graph = np.zeros((nodes, nodes))
    for *ends, length in _take(words, edges, 3).astype(int):  # Of repeated edges the last counts.
        graph[min(ends) - 1, max(ends) - 1] = length
    return shortest_path(graph, directed=False), p


def _medians(path: Path) -> Instance:
    return duals.p_median(*distances_and_p(path))


def costs_sizes_and_capacities(path: Path) -> tuple[Array, Array, Array]:
    """Of a generalized assignment problem, with a row for each agent."""
    words = _words(path)
    agents, jobs = _take(words, 2).astype(int)
    return _take(words, agents, jobs), _take(words, agents, jobs), _take(words, agents)


def _sdpa(path: Path) -> pd.DataFrame:
    """The entries of the upper triangles, counted from 0. Matrix 0 is the objective."""
    columns = ["matrix", "block", "i", "j", "value"]
    entries = pd.read_csv(path, sep=r"\s+", skiprows=4, names=columns)
    return entries.assign(i=entries.i - 1, j=entries.j - 1)


def _cut(path: Path) -> Instance:
    entries = _sdpa(path)
    upper = entries[entries.matrix == 0]
    nodes = entries.j.max() + 1
    half = sparse.coo_array((upper.value, (upper.i, upper.j)), shape=(nodes, nodes)).toarray()
    return duals.max_cut(half + np.triu(half, 1).T)


def _theta(path: Path) -> Instance:
    entries = _sdpa(path)
    edges = entries.loc[entries.matrix > 1, ["i", "j"]].to_numpy()
    return duals.lovasz_number(entries.j.max() + 1, edges)


def _longley(path: Path) -> Instance:
    table = pd.read_csv(path, index_col=0)
    return duals.median_regression(table.drop(columns="TOTEMP").to_numpy(), table.TOTEMP.to_numpy())


def _tumours(path: Path) -> Instance:
    table = pd.read_csv(path, header=None, skiprows=1).to_numpy()
    return duals.hinge_loss(table[:, :-1], np.where(table[:, -1] == 1, 1.0, -1.0))


class Source(NamedTuple):
    file: str
    read: Callable[[Path], Instance]


FOURTEEN = {
    "berlin52": Source("berlin52.tsp", _tour),
    "kroA100": Source("kroA100.tsp", _tour),
    "gr120": Source("gr120.tsp", _tour),
    "d198": Source("d198.tsp", _tour),
    "pcb442": Source("pcb442.tsp", _tour),
    "scp41": Source("scp41.txt", _covering),
    "scpa1": Source("scpa1.txt", _covering),
    "cap41": Source("cap61.txt", _facilities),
    "pmed6": Source("pmed6.txt", _medians),
    "pmed21": Source("pmed21.txt", _medians),
    "mcp100": Source("mcp100.dat-s", _cut),
    "theta1": Source("theta1.dat-s", _theta),
    "longley": Source("longley.csv", _longley),
    "svm": Source("breast_cancer.csv", _tumours),
}
LARGE = {"pr1002": Source("pr1002.tsp", _tour)}


def _warn_of_other_contents(paths: list[Path]) -> None:
    """Not an error, because a copy with other line ends holds the same problem."""
    lines = map(str.split, CHECKSUMS.read_text().splitlines())
    expected = {file: checksum for checksum, file in lines}
    for path in paths:
        if hashlib.sha256(path.read_bytes()).hexdigest() != expected[path.name]:
            print(
                f"Warning: {path} does not have the checksum in benchmarks/{CHECKSUMS.name}, "
                "so it may hold another problem than the one in docs/benchmarks.md.",
                file=sys.stderr,
            )


def checked_files(folder: Path, files: Sequence[str]) -> list[Path]:
    if missing := [file for file in files if not (folder / file).is_file()]:
        advice = "docs/benchmarks.md says where to get them"
        raise FileNotFoundError(f"{folder} lacks {', '.join(missing)}: {advice}.")
    paths = [folder / file for file in files]
    _warn_of_other_contents(paths)
    return paths


def read(folder: Path, sources: dict[str, Source]) -> dict[str, Instance]:
    checked_files(folder, [source.file for source in sources.values()])
    return {name: source.read(folder / source.file) for name, source in sources.items()}
