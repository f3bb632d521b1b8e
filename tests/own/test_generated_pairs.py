"""Seeded pairs of an Octave function and a translation: the right pass, and the wrong fail."""

import os
import sys
from itertools import product

import numpy as np
import pytest
from scipy.io import savemat

from emshor.own.crosscheck import Task, examine, load_translation
from emshor.own.octave_function import OctaveFunction
from emshor.own.source import Source
from emshor.own.workspace import Workspace

pytestmark = pytest.mark.xdist_group("generated_pairs")

SEEDS = range(int(os.environ.get("EMSHOR_PAIR_SEEDS", "1")))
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
    assert len(SEEDS) * len(FEATURES) * len(LOSSES) * (3 + len(SLIPS)) >= 200


@pytest.mark.parametrize(("loss", "features", "seed"), list(product(LOSSES, FEATURES, SEEDS)))
def test_right_translations_pass_and_wrong_ones_fail(
    octave, tmp_path, monkeypatch, loss, features, seed
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    random = np.random.default_rng([seed, *f"{loss} {features}".encode()])
    columns = int(random.integers(1, 3))
    savemat(tmp_path / "data.mat", data(random, columns))
    in_octave, plain, otherwise = LOSSES[loss]
    (tmp_path / "cost.m").write_text(OCTAVE.format(features=FEATURES[features][0], loss=in_octave))
    source = Source(tmp_path / "cost.m", [tmp_path / "data.mat"], "cost (x, D, Y, chosen, lambda)")
    octave.evaluate("clear cost", nout=0)
    function = OctaveFunction(Workspace(octave, source))
    task = Task(np.zeros(2 * (columns + 1)), r0=200.0, eps=1e-6, maxitn=10_000)
    result, *answers = examine(function, task)
    assert (result["agree"], result["doubts"]) == (True, [])

    def difference(text):
        (tmp_path / "cost.py").write_text(text)
        translation = load_translation(function, tmp_path / "cost.py", task.r0)
        translation.compare(*answers)
        return translation.difference

    right, also_right = (
        PYTHON.format(features=FEATURES[features][1], loss=text) for text in (plain, otherwise)
    )
    rights = right, also_right, edited(right, *SUMS_BACKWARDS)
    assert list(map(difference, rights)) == [None] * 3
    assert [slip for slip, edit in SLIPS.items() if not difference(edited(right, *edit))] == []
