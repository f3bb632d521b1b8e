"""The sums that are measured. docs/benchmarks.md says where to get the public data."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.public import checked_files, costs_sizes_and_capacities
from benchmarks.sums import location, smps, stochastic
from benchmarks.sums.problem import BlockProblem
from benchmarks.sums.unit_commitment import unit_commitment

# OR-Library gives four choices for capb's capacities, and this is the least.
CAPACITY_IN_CAPB = 5000.0
GBD = "gbd.cor", "gbd.tim", "gbd.sto"
TWENTY_TERM = "20.cor", "20.tim", "20.sto"
STORM = "stormg2.cor", "stormg2.tim", "stormg2-125.sto"
SSLP = "sslp_5_25-50.cor", "sslp_5_25-50.tim", "sslp_5_25-50.sto"
RTS = "rts_gmlc-2020-01-27.json"
CA = "ca-2014-09-01_reserves_3.json"
FILES = *GBD, *TWENTY_TERM, *STORM, *SSLP, RTS, CA, "d10100.txt", "cap111.txt", "capb.txt"

# From the folder with the data.
Builder = Callable[[Path], BlockProblem]


def _two_stages(files: tuple[str, ...], sample: int | None, seed: int, data: Path) -> BlockProblem:
    core, time, stoch = checked_files(data, files)
    return stochastic.l_shaped_form(smps.read(core, time, stoch, sample, seed))


def _servers(further_scenarios: int, data: Path) -> BlockProblem:
    """In a further scenario each client is present with probability ½, as in the published ones."""
    core, time, stoch = checked_files(data, SSLP)
    stages = smps.read(core, time, stoch)
    further = np.random.RandomState(0).randint(2, size=(further_scenarios, len(stages.random_rows)))
    sides = np.vstack([stages.sides, further])
    probabilities = np.full(len(sides), 1 / len(sides))
    return stochastic.dual_decomposition(stages._replace(sides=sides, probabilities=probabilities))


def _assignment(file: str, data: Path) -> BlockProblem:
    [path] = checked_files(data, [file])
    return location.assignment(*costs_sizes_and_capacities(path))


def _facilities(file: str, capacity: float | None, data: Path) -> BlockProblem:
    [path] = checked_files(data, [file])
    sites, customers, *words = path.read_text().replace("capacity", "0").split()
    of_sites, of_customers = np.split(np.array(words, dtype=float), [2 * int(sites)])
    capacities, fixed_costs = of_sites.reshape(-1, 2).T
    if capacity:
        capacities = np.full(len(capacities), capacity)
    demands, *costs = of_customers.reshape(int(customers), -1).T
    return location.facilities(fixed_costs, capacities, demands, np.array(costs))


def _units(file: str, load_factor: float, data: Path) -> BlockProblem:
    [path] = checked_files(data, [file])
    return unit_commitment(json.loads(path.read_text()), load_factor)


def drawn_assignment(agents: int, jobs: int, seed: int) -> BlockProblem:
    """Of OR-Library's type D, in which a small job costs much."""
    random = np.random.RandomState(seed)
    sizes = random.randint(1, 101, (agents, jobs)).astype(float)
    costs = 111 - sizes + random.randint(-10, 11, sizes.shape)
    return location.assignment(costs, sizes, 0.8 * sizes.sum(axis=1) // agents)


def drawn_facilities(sites: int, customers: int, seed: int) -> BlockProblem:
    """In the unit square, with three times the capacity that is needed."""
    random = np.random.RandomState(seed)
    demands, capacities = random.uniform(5, 35, customers), random.uniform(10, 160, sites)
    fixed_costs = random.uniform(0, 90, sites) + random.uniform(100, 110, sites) * capacities**0.5
    costs = 10 * cdist(random.rand(sites, 2), random.rand(customers, 2)) * demands
    capacities *= 3 * demands.sum() / capacities.sum()
    return location.facilities(fixed_costs, capacities, demands, costs)


# Nothing was tuned on these.
HELD_OUT: dict[str, Builder] = {
    "gbd-1000": partial(_two_stages, GBD, 1000, 1),
    "20term-100": partial(_two_stages, TWENTY_TERM, 100, 1),
    "storm-40": partial(_two_stages, STORM, 40, 1),
    "assignment 15 × 120": lambda _: drawn_assignment(15, 120, seed=1),
    "facilities 80 × 120": lambda _: drawn_facilities(80, 120, seed=1),
    "rts, load × 1.2": partial(_units, RTS, 1.2),
}
EIGHT: dict[str, Builder] = {
    "gbd": partial(_two_stages, GBD, 300, 0),
    "20term": partial(_two_stages, TWENTY_TERM, 50, 0),
    "storm": partial(_two_stages, STORM, None, 0),
    "sslp50": partial(_servers, 0),
    "d10100": partial(_assignment, "d10100.txt"),
    "cap111": partial(_facilities, "cap111.txt", None),
    "rts": partial(_units, RTS, 1.0),
    "ca": partial(_units, CA, 1.0),
}
LARGE: dict[str, Builder] = {
    "sslp100": partial(_servers, 50),
    "20term-500": partial(_two_stages, TWENTY_TERM, 500, 0),
    "gbd-2500": partial(_two_stages, GBD, 2500, 0),
    "gbd-10000": partial(_two_stages, GBD, 10_000, 0),
    "capb": partial(_facilities, "capb.txt", CAPACITY_IN_CAPB),
}
