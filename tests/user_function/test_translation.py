"""Rounding and kinks pass, and real differences do not. Python stands in for Octave."""

import numpy as np
import pytest

from emshor import emshor
from emshor.replication.errors import UsageError
from emshor.user_function.answers import Answers, across_ball, near_answer
from emshor.user_function.python_function import PythonFile, PythonFunction
from emshor.user_function.translation import Translation

pytestmark = pytest.mark.usefixtures("in_the_users_folder")

PRELUDE = """\
import numpy as np
random = np.random.default_rng(0)
A, b, c = random.normal(size=(200, 3)), random.normal(size=200), np.array([1e3, -2e3, 5e2])
R = (A[:8] - A[:8].mean(0)) / 100  # Returns, less their mean.
sign, up = np.sign, lambda v: np.where(v >= 0, 1.0, -1.0)
"""
FIT = "abs(A @ x - b).sum(), A.T @ sign(A @ x - b)"
STEEP = "np.exp(x).sum() - {0} * x.sum(), np.exp(x) - {0}"
LATE = "max((x[0] + 1, [1, 0, 0]), ({0} * x[1], [0, {0}, 0]), (-x[:2].sum(), [-1, -1, 0]))"
RAVINE = "[{0}, 1e7, 1] @ abs(x - 1), np.array([{0}, 1e7, 1]) * sign(x - 1)"
BOWL = "[1, 1e13, 1] @ (x - [{0}, 1, 1]) ** 2, [2, 2e13, 2] * (x - [{0}, 1, 1])"
PEAK = "abs(x - 1).max(), np.eye(3)[abs(x - 1).argmax()] * sign(x - 1)"
LASSO = "[{0}, 1, 1] @ abs(x - [0, 1, 2]), np.array([{0}, 1, 1]) * {1}(x - [0, 1, 2])"
CONE = "np.linalg.norm(x) + x[0] / 2, [0.5, 0, 0] + (x / np.linalg.norm(x) if x.any() else {})"


def findings(tmp_path, original, translated, x0=(0, 0, 0), r0=10):
    names = {}
    exec(f"{PRELUDE}def fun(x):\n    return {original}\n", names)

    def ask(points):
        f, g = zip(*map(names["fun"], points), strict=True)
        return Answers(points, np.array(f, float), np.array(g, float))

    (tmp_path / "translated.py").write_text(f"{PRELUDE}def fun(x):\n    return {translated}\n")
    file = PythonFile(tmp_path / "translated.py", tmp_path)
    ours = Translation(PythonFunction(file, "fun", [], lambda names: {}), ask, r0, sign=1.0)
    run, x0 = [], np.array(x0, float)
    end = emshor(lambda x: run.append(x) or names["fun"](x), x0, r0, 1e-10, 3000)
    ours.compare(ask(np.array(run)), ask(across_ball(x0, r0)), ask(near_answer(end.x, r0)))
    return ours.findings()


@pytest.mark.parametrize(
    ("kind", "original", "translated", "start"),
    [
        (
            "rounding",
            FIT,
            "sum(abs((A * x).sum(1) - b)), sum((A.T * sign((A * x).sum(1) - b)).T)",
            {},
        ),
        (
            "rounding",
            "((A @ x - b) ** 2).sum(), 2 * A.T @ (A @ x - b)",
            "x @ A.T @ A @ x - 2 * b @ A @ x + b @ b, 2 * A.T @ A @ x - 2 * b @ A",
            {},
        ),
        (
            "rounding",
            "x @ x - 2 * c @ x + c @ c, 2 * x - 2 * c",
            "(x - c) @ (x - c), 2 * (x - c)",
            {"x0": (999, -2001, 503)},
        ),
        (
            "kink",
            "abs(x - [0, 1, 2]).sum(), sign(x - [0, 1, 2])",
            "abs(x - [0, 1, 2]).sum(), up(x - [0, 1, 2])",
            {},
        ),
        (
            "kink",
            "x.max() + x @ x, np.eye(3)[x.argmax()] + 2 * x",
            "x.max() + x @ x, np.eye(3)[2 - x[::-1].argmax()] + 2 * x",
            {},
        ),
        ("kink", CONE.format("x"), CONE.format("np.array([0, 0.6, 0.8])"), {}),
        ("kink", RAVINE.format(1), RAVINE.format(1).replace("sign", "up"), {"x0": (1, 1, 0)}),
        (
            "kink",
            "abs(x).sum(), sign(x) + (x == 0) / 3",
            "abs(x).sum(), up(x)",
            {"x0": [1] + [0] * 29},
        ),
    ],
)
def test_a_right_translation_passes(tmp_path, kind, original, translated, start):
    found = findings(tmp_path, original, translated, **start)
    assert found["difference"] is None and found["points"][kind] > 0


@pytest.mark.parametrize(
    ("entry", "original", "translated", "start"),
    [
        ("f", FIT, FIT.replace(".sum()", ".sum() * (1 + 1e-7)"), {}),
        (
            "g(1)",
            RAVINE.format(1),
            RAVINE.format(1).replace("* sign", "* [1.001, 1, 1] * sign"),
            {},
        ),
        ("g(1)", RAVINE.format(1), RAVINE.format(1.001), {}),
        ("f", RAVINE.format(1), RAVINE.format(1).replace("[1,", "[1.001,", 1), {}),
        ("g(1)", BOWL.format(1), BOWL.format(1.3), {}),
        ("g(1)", PEAK, f"{PEAK} * x.any()", {}),
        ("f", LASSO.format(1, "sign"), LASSO.format(50, "up"), {}),
        ("g(2)", FIT, f"{FIT} * [1, 1.001, 1]", {}),
        ("g(3)", FIT, f"{FIT} * [1, 1, np.nan]", {}),
        ("f", STEEP.format(2), STEEP.format(2.002), {"x0": (50, 50, 50), "r0": 100}),
        ("f", LATE.format(1), LATE.format(1.001), {}),
        ("g(1)", "abs(x).sum(), up(x)", "abs(x).sum(), up(x) + (x == 0) * [0.5, 0, 0]", {}),
    ],
)
def test_a_wrong_translation_fails_at_its_entry(tmp_path, entry, original, translated, start):
    assert findings(tmp_path, original, translated, **start)["difference"]["entry"] == entry


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("x[7], x", r"translated.py, line 7: IndexError"),
        ("(1, x", r"translated.py, line 7: SyntaxError"),
        ("1.0", r"must return a pair"),
        ("1.0, x[:2]", r"shape \(2,\), but x has shape \(3,\)"),
    ],
)
def test_an_error_is_shown_with_its_line(tmp_path, body, message):
    with pytest.raises(UsageError, match=message):
        findings(tmp_path, FIT, body)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("loss", ["r @ r, 2 * C.T @ r", "abs(r).sum(), C.T @ sign(r)"])
def test_data_that_was_centred_from_far_off_passes(tmp_path, loss, noise):
    fit = f"(lambda C: (lambda r: ({loss}))(C @ x - (A - A.mean(0)) @ [1, 2, 3] - {noise} * b))"
    far = "(A + 1e4)"
    original, translated = (f"{fit}({far} - {rows}.mean(0))" for rows in (far, f"{far}[::-1]"))
    found = findings(tmp_path, original, translated)
    assert found["difference"] is None and found["points"]["rounding"] > 0


@pytest.mark.parametrize("scale", [1, 1e4])
def test_the_normal_equations_of_a_close_fit_pass(tmp_path, scale):
    fit = f"(lambda y: ({{}}))(A @ [1, 2, 3] * {scale} + b / 100)"
    original = fit.format("((A @ x - y) ** 2).sum(), 2 * A.T @ (A @ x - y)")
    normal = "x @ (A.T @ A) @ x - 2 * (y @ A) @ x + sum(y * y), 2 * (A.T @ A @ x - y @ A)"
    assert findings(tmp_path, original, fit.format(normal), r0=10 * scale)["difference"] is None


def test_a_slip_in_a_small_penalty_shows_beside_raw_data(tmp_path):
    fit = (
        "(lambda C: (((C @ x - b) ** 2).sum() + {0} * x @ x, 2 * C.T @ (C @ x - b) + 2 * {0} * x))"
        "(A + 60)"
    )
    assert findings(tmp_path, fit.format(0.01), fit.format(0.01002))["difference"]["entry"] == "f"


@pytest.mark.parametrize("weight", [1e3, 1e6, 1e9])
def test_a_penalty_hides_no_wrong_covariance(tmp_path, weight):
    risk = f"(lambda S, s: (x @ S @ x + {weight} * abs(s), 2 * S @ x + {weight} * sign(s)))"
    original = f"{risk}(R.T @ R / 7, x.sum() - 1)"
    wrong, right = (f"{risk}(R[::-1].T @ R[::-1] / {n}, x[::-1].sum() - 1)" for n in (8, 7))
    assert findings(tmp_path, original, wrong, r0=2)["difference"]
    found = findings(tmp_path, original, right, r0=2)
    assert not found["difference"] and 0 < found["largest_difference"]["f"] < 1e-14 * weight


def test_digits_that_only_the_originals_formula_loses(tmp_path):
    loss = "(lambda p: (x @ x + ({}).sum(), 2 * x + 5 * p))(1 / (1 + np.exp(-5 * x)))"
    original, translated = map(loss.format, ["-np.log(1 - p)", "np.logaddexp(0, 5 * x)"])
    assert findings(tmp_path, original, translated, x0=(0, 0), r0=4)["difference"] is None


def test_a_piece_that_the_run_never_visits_is_compared(tmp_path):
    near_the_edge = "max((x @ x, [*(2 * x)]), ({0} * (-x[0] - 6), [-{0}, 0, 0]))"
    found = findings(tmp_path, near_the_edge.format(50), near_the_edge.format(0), x0=(1, 1, 1))
    assert found["difference"]["place"] == "ball"


@pytest.mark.parametrize("change", ["x.fill(0)", "np.negative(x, out=x).fill(1)"])
def test_a_translation_that_changes_its_argument_fails(tmp_path, change):
    found = findings(tmp_path, FIT, f"({FIT}, {change})[:2]")
    assert found["difference"]["changed"] == "x"
