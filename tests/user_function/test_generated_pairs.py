"""Seeded pairs of an Octave function and a translation: the right pass, and the wrong fail.

With EMSHOR_PAIR_SEEDS=N, each loss meets both kinds of features on N seeds, and at all points.
"""

import os
from functools import cache
from itertools import cycle, product

import numpy as np
import pytest
from scipy.io import savemat

from emshor.user_function import answers
from emshor.user_function.crosscheck import Task, examine, load_translation
from emshor.user_function.octave_call import call_of
from emshor.user_function.octave_function import OctaveFunction
from emshor.user_function.source import Source
from emshor.user_function.workspace import Workspace

pytestmark = pytest.mark.xdist_group("generated_pairs")

SEEDS = range(int(os.environ.get("EMSHOR_PAIR_SEEDS", "1")))
IS_THOROUGH = "EMSHOR_PAIR_SEEDS" in os.environ
# A translation is compared at one in so many of the usual points.
STRIDE = 1 if IS_THOROUGH else 5
OCTAVE = """\
function [f, g] = cost (x, D, Y, chosen, lambda)
  T = D(:, chosen);
  T = {features};
  A = [ones(rows (T), 1), T];
  v = var (A)';
  W = reshape (x, columns (A), 2);
  Z = A * W;
  {loss}
  f = loss + lambda * v' * sumsq (W, 2);
  G = A' * slopes + 2 * lambda * v .* W;
  g = G(:);
end
"""
PYTHON = """\
import numpy as np
from scipy.special import logsumexp, softmax

def cost(x, D, Y, chosen, lambda_):
    T = D[:, np.atleast_1d(chosen).astype(int) - 1]
    A = np.c_[np.ones(len(T)), {features}]
    v = A.var(axis=0, ddof=1)
    W = x.reshape(-1, 2, order="F")
    Z = A @ W
    {loss}
    f = loss + lambda_ * (v * (W**2).sum(axis=1)).sum()
    G = A.T @ slopes + 2 * lambda_ * v[:, None] * W
    return f, G.ravel(order="F")
"""
# In Octave, and in Python.
FEATURES = {
    "raw": ("T", "T"),
    "centred": ("(T - mean (T)) ./ std (T)", "(T - T.mean(axis=0)) / T.std(axis=0, ddof=1)"),
}
# In Octave, in Python, and in Python by other formulas and with other choices at a kink.
LOSSES = {
    "squares": (
        "loss = sumsq ((Z - Y)(:)); slopes = 2 * (Z - Y);",
        "loss = ((Z - Y) ** 2).sum(); slopes = 2 * (Z - Y)",
        "loss = (Z * Z - 2 * Z * Y + Y * Y).sum(); slopes = 2 * Z - 2 * Y",
    ),
    "deviations": (
        "loss = sum (abs (Z - Y)(:)); slopes = sign (Z - Y);",
        "loss = abs(Z - Y).sum(); slopes = np.sign(Z - Y)",
        "slopes = np.where(Z >= Y, 1.0, -1.0); loss = np.vdot(slopes, Z - Y)",
    ),
    "hinge": (
        "S = sign (Y - 0.5); loss = sum (max (0, 1 - S .* Z)(:)); slopes = -S .* (S .* Z < 1);",
        "S = np.sign(Y - 0.5); loss = np.maximum(0, 1 - S * Z).sum(); slopes = -S * (S * Z < 1)",
        "S = np.sign(Y - 0.5); on = S * Z <= 1; loss = on.sum() - (S * Z)[on].sum(); "
        "slopes = -S * on",
    ),
    "planes": (
        "R = Z - Y; [loss, k] = max (abs (R(:))); slopes = 0 * R; slopes(k) = sign (R(k));",
        "R = (Z - Y).T; k = abs(R).argmax(); loss = abs(R.flat[k]); slopes = 0 * Z; "
        "slopes.T.flat[k] = np.sign(R.flat[k])",
        "R = Z - Y; loss = abs(R).max(); top = abs(R) == loss; "
        "slopes = np.sign(R) * top / top.sum()",
    ),
    "log-sum-exp": (
        "R = Z - Y; top = max (abs (R(:))); P = exp (R - top); M = exp (-R - top); "
        "total = sum ((P + M)(:)); loss = top + log (total); slopes = (P - M) / total;",
        "R = Z - Y; top = abs(R).max(); P = np.exp(R - top); M = np.exp(-R - top); "
        "total = (P + M).sum(); loss = top + np.log(total); slopes = (P - M) / total",
        "R = np.array([Z - Y, Y - Z]); loss = logsumexp(R); slopes = np.subtract(*softmax(R))",
    ),
}
# Each edit replaces a text wherever it stands.
SUMS_BACKWARDS = ("    Z = A @ W", "    A, Y = A[::-1], Y[::-1]; Z = np.einsum('ij,jk->ik', A, W)")
SLIPS = {
    "a column off by one": ("astype(int) - 1", "astype(int)"),
    "rows off by one": ("Z = A @ W", "A, Y = A[1:], Y[:-1]; Z = A @ W"),
    "a dropped row": ("Z = A @ W", "A, Y = A[:-1], Y[:-1]; Z = A @ W"),
    "a dropped term": ("lambda_ * ", "0 * "),
    "a term dropped from f": ("f = loss + ", "f = loss #"),
    "a term dropped from g": (" + 2 * lambda_ * v[:, None] * W", ""),
    "reshape order": (', order="F")', ")"),
    "ravel order": ('ravel(order="F")', "ravel()"),
    "ddof": ("ddof=1", "ddof=0"),
    "whole numbers in the data": ("T = D[", "T = D.astype(int)["),
    "a whole x": ("W = x.", "W = x.astype(int)."),
    "whole numbers in g": ("return f, G", "return f, G.astype(int)"),
    "broadcasting": ("(v * (W**2)", "(v[:, None] * (W**2)"),
    "one response broadcast to both": ("Z = A @ W", "Y = Y[:, :1]; Z = A @ W"),
    "a mean for a sum in g": ("A.T @ slopes", "A.T @ slopes / len(A)"),
    "a lost factor in g": ("2 * lambda_", "lambda_"),
    "a factor in g that is nearly right": ("A.T @ slopes", "1.0001 * A.T @ slopes"),
}
# What the Octave function ends with, and the same in Python, in three ways.
WRAPPER = """
without_ending = cost

def cost(x, D, Y, chosen, lambda_):
    f, g = without_ending(x, D, Y, chosen, lambda_)
    {ending}
    return f, g
"""
PENALTY = "f += M * abs (sum (x) - 1); g += M * sign (sum (x) - 1);"
PENALTIES = (
    "f += M * abs(x.sum() - 1); g = g + M * np.sign(x.sum() - 1)",
    "s = M * x[::-1].sum() - M; f += abs(s); g = g + (M if s >= 0 else -M)",
    "s = (x - 1 / len(x)).sum(); f += max(M * s, -M * s); g = M * np.sign(s) + g",
)
WEIGHTS = ["1e3", "1e6", "1e9"]
GUARD = "if (x(2) < -0.05), f = Inf; g = -((1:numel (x))' == 2); end"
GUARDS = (
    "if x[1] < -0.05: return np.inf, -np.eye(len(x))[1]",
    "if not x[1] >= -0.05: f, g = float('inf'), np.where(np.arange(len(x)) == 1, -1, 0)",
    "if x[1] + 0.05 < 0: f += np.inf; g[:] = 0; g[1] = -1",
)
WRONG_GUARDS = {
    "no guard": "pass",
    "a guard on g alone": "if x[1] < -0.05: g = -np.eye(len(x))[1]",
    "a large number for Inf": GUARDS[0].replace("np.inf", "1e300"),
    "-Inf for Inf": GUARDS[0].replace("np.inf", "-np.inf"),
    "a guard on another entry": GUARDS[0].replace("x[1]", "x[2]"),
    "too wide a domain": GUARDS[0].replace("0.05", "5"),
    "too narrow a domain": GUARDS[0].replace("-0.05", "5"),
}
RENAMED = """
as_in_octave = cost

def cost({}):
    return as_in_octave({})
"""
OTHER_NAMES = [
    ("lambda_, chosen, Y, D, x", "x, D, Y, chosen, lambda_"),
    ("x, Dtrain, Ytrain, columns, weight", "x, Dtrain, Ytrain, columns, weight"),
    ("w, P, Q, columns, weight=1", "w, P, Q, columns, weight"),
    ("w, *data", "w, *data"),
]


MODELS = list(product(LOSSES, FEATURES) if IS_THOROUGH else zip(LOSSES, cycle(FEATURES)))


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


def data(random, columns):
    """Measurements far from 0, and whole responses, which tie."""
    rows = random.integers(20, 300)
    D = random.uniform(5, 60, 3) + random.normal(size=(rows, 3)) * random.uniform(0.5, 3, 3)
    # A plane that is never the greatest could be dropped, and the function would be the same.
    D[-1] = D.max(axis=0) + 1
    Y = np.round(
        (D - D.mean(axis=0)) @ random.normal(size=(3, 2)) / 3 + random.normal(size=(rows, 2))
    )
    chosen = np.arange(1.0, columns + 1)
    return {"D": D, "Y": Y, "chosen": chosen, "lambda": 10 ** random.uniform(-3, 0)}


def test_there_are_two_hundred_pairs():
    originals = len(MODELS) + len(WEIGHTS) + len(["guard", "names"])
    assert len(SEEDS) * originals * (3 + len(SLIPS)) >= 200


@pytest.fixture
def original(octave, tmp_path, monkeypatch):
    """Runs the cross-check in Octave. Gives its result, and a judge of translations."""

    monkeypatch.setattr(answers, "POINTS_IN_BALL", answers.POINTS_IN_BALL // STRIDE)
    monkeypatch.setattr(answers, "POINTS_NEAR_ANSWER", answers.POINTS_NEAR_ANSWER // STRIDE)

    def examined(loss, features, random, ending="", call="cost (x, D, Y, chosen, lambda)"):
        columns = int(random.integers(1, 3))
        if not IS_THOROUGH:
            # The iterations grow with the square of the size, so one loss stands for the larger.
            columns = 2 if loss == "squares" and not ending else 1
        variables = data(random, columns)
        variables |= {"Dtrain": variables["D"][5:], "Ytrain": variables["Y"][5:]}
        savemat(tmp_path / "data.mat", variables)
        text = OCTAVE.format(features=FEATURES[features][0], loss=LOSSES[loss][0])
        (tmp_path / "cost.m").write_text(edited(text, "g = G(:);", f"g = G(:); {ending}"))
        octave.evaluate("clear cost", nout=0)
        source = Source(tmp_path / "cost.m", [tmp_path / "data.mat"], call)
        function = OctaveFunction(Workspace(octave, source))
        # The profiler only finds missing arguments, and slows the runs.
        octave.evaluate("profile off", nout=0)
        task = Task(np.zeros(2 * (columns + 1)), r0=200.0, eps=1e-6, maxitn=10_000)
        result, run, ball, near = examine(function, task)
        # All translations of one function get the same arguments, so Octave is asked once.
        monkeypatch.setattr("emshor.user_function.crosscheck.call_of", cache(call_of))
        monkeypatch.setattr(function.workspace, "classes", cache(function.workspace.classes))

        def difference(text):
            (tmp_path / "cost.py").write_text(text)
            translation = load_translation(function, tmp_path / "cost.py", task.r0, task.eps)
            translation.compare(run.at(slice(None, None, STRIDE)), ball, near)
            return translation.difference

        return result, difference

    return examined


def translations(loss, features):
    """The right ones, and the wrong ones by name."""
    right, also_right = (
        PYTHON.format(features=FEATURES[features][1], loss=text) for text in LOSSES[loss][1:]
    )
    wrongs = {slip: edited(right, *edit) for slip, edit in SLIPS.items()}
    return [right, also_right, edited(right, *SUMS_BACKWARDS)], wrongs


def with_ending(text, ending):
    return text + WRAPPER.format(ending=ending)


def assert_told_apart(difference, rights, wrongs):
    assert list(map(difference, rights)) == [None] * len(rights)
    assert [slip for slip, text in wrongs.items() if not difference(text)] == []


def drawn(kind, seed):
    random = np.random.default_rng([seed, *kind.encode()])
    return str(random.choice(list(LOSSES))), str(random.choice(list(FEATURES))), random


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("loss", "features"), MODELS)
def test_right_translations_pass_and_wrong_ones_fail(original, loss, features, seed):
    random = np.random.default_rng([seed, *f"{loss} {features}".encode()])
    result, difference = original(loss, features, random)
    assert (result["agree"], result["doubts"]) == (True, [])
    assert_told_apart(difference, *translations(loss, features))


@pytest.mark.parametrize(("weight", "seed"), list(product(WEIGHTS, SEEDS)))
def test_beside_an_exact_penalty(original, weight, seed):
    loss, features, random = drawn(weight, seed)
    result, difference = original(loss, features, random, PENALTY.replace("M", weight))
    assert result["agree"]
    rights, wrongs = translations(loss, features)
    endings = [ending.replace("M", weight) for ending in PENALTIES]
    wrongs = {slip: with_ending(text, endings[0]) for slip, text in wrongs.items()}
    assert_told_apart(difference, list(map(with_ending, rights, endings)), wrongs)


@pytest.mark.parametrize("seed", SEEDS)
def test_on_a_domain_guarded_by_infinity(original, seed):
    loss, features, random = drawn("guard", seed)
    result, difference = original(loss, features, random, GUARD)
    assert result["agree"]
    rights, wrongs = translations(loss, features)
    wrongs = {slip: with_ending(text, GUARDS[0]) for slip, text in wrongs.items()}
    wrongs |= {slip: with_ending(rights[0], guard) for slip, guard in WRONG_GUARDS.items()}
    assert_told_apart(difference, list(map(with_ending, rights, GUARDS)), wrongs)


@pytest.mark.parametrize("seed", SEEDS)
def test_on_data_under_other_names(original, seed):
    loss, features, random = drawn("names", seed)
    call = "cost (x, Dtrain, Ytrain, chosen(:), lambda / 2 + 0.01)"
    result, difference = original(loss, features, random, call=call)
    assert result["agree"]
    rights, wrongs = translations(loss, features)
    rights += [rights[0] + RENAMED.format(*names) for names in OTHER_NAMES]
    wrongs["an expression applied twice"] = rights[0] + RENAMED.format(
        "x, D, Y, chosen, lambda_", "x, D, Y, chosen, lambda_ / 2 + 0.01"
    )
    assert_told_apart(difference, rights, wrongs)
