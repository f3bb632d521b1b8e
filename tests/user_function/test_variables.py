"""Data keep their meaning on the way to Python, or are refused by name."""

import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from emshor.user_function.source import Source
from emshor.user_function.variables import read_variables
from emshor.user_function.vectors import typed_numbers
from emshor.user_function.workspace import Workspace

LAD = {"A": np.array([[1.0, 0], [1, 1], [1, 2], [1, 3], [1, 4]]), "b": np.array([1.0, 3, 2, 6, 5])}
LAD_PY = "import numpy as np\ndef lad(x, A, b):\n    r = A @ x - b\n"
LAD_PY += "    return abs(r).sum(), A.T @ np.sign(r)\n"
LAD_M = "function [f, g] = lad (x, A, b)\n  r = A * x - b;\n"
LAD_M += "  f = sum (abs (r)); g = A' * sign (r);\nend\n"


@pytest.fixture(scope="module")
def value_of(octave, tmp_path_factory):
    workspace = Workspace(octave, Source(tmp_path_factory.mktemp("empty") / "none.m"))

    def value(expression):
        workspace.run(f"v = {expression};")
        return workspace.variables(["v"])["v"]

    return value


@pytest.mark.parametrize(
    ("expression", "use", "expected"),
    [
        ("{[1 2; 3 4]}", lambda v: [len(v), v[0].shape], [1, (2, 2)]),
        ("{{7}, 'тест'; [], {}}", lambda v: [v[0], v[1][1]], [[[7], "тест"], []]),
        ("struct ('a', {1, {2}})", lambda v: [s.a for s in v], [1, [2]]),
        ("struct ('a', {})", list, []),
        ("struct ()", dict, {}),
        ("uint8 ([10 200])", lambda v: [*(v - 12), v @ v], [-2, 188, 40100]),
        ("int32 ([2 1])", lambda v: list(np.array([5, 6])[v - 1]), [6, 5]),
        ("single ([1 2])", lambda v: v.dtype, float),
        ("[1 1; 1 0] > 0", lambda v: (v.T @ v).tolist(), [[2, 1], [1, 1]]),
        ("[1 1; 1 0] > 0", lambda v: [v[:, 0].dot(v[:, 0]), np.einsum("ij->", v)], [2, 3]),
        ("[1 0 1] > 0", lambda v: [*(v + v), *(-v), np.dot(v, v)], [2, 0, 2, -1, 0, -1, 2]),
        ("[1 0 1] > 0", lambda v: [*np.arange(3)[v], *np.arange(3)[~v & ~v]], [0, 2, 1]),
        ("[1 0 1] > 0", lambda v: (np.vstack([v, v]) @ v).tolist(), [2, 2]),
        ("[1 0 1] > 0", lambda v: [*range(v.sum()), v.mean(), v.any()], [0, 1, 2 / 3, True]),
        ("sparse ([1 1; 1 0]) > 0", lambda v: (v.T @ v).toarray().tolist(), [[2, 1], [1, 1]]),
        ("sparse ([1 0 1]) > 0", lambda v: list(np.arange(3)[v]), [0, 2]),
        ("ones (2, 1, 3)", np.shape, (2, 1, 3)),
        ("struct ('z', 2i, 'm', [true false])", lambda v: [v.z, v.m.dtype], [2j, bool]),
        ("struct ('c', 1, 'h', @sin, 'm', containers.Map ())", lambda v: v.c, 1),
    ],
)
def test_a_value_means_what_it_means_in_octave(value_of, expression, use, expected):
    assert use(value_of(expression)) == expected


@pytest.mark.parametrize("use", [lambda h: h(1), lambda h: np.ones(2) * h, lambda h: h == "l1"])
def test_a_handle_is_refused_by_name_when_it_is_used(value_of, use):
    with pytest.raises(
        TypeError, match=r"v\.h cannot be passed to Python: it is a function_handle"
    ):
        use(value_of("struct ('h', @sin)").h)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_string(name):
    """An object as MATLAB saves it: class 17, three names, and a reference to its contents."""
    reference = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 1, 1))
    reference += element(1, b"") + element(6, struct.pack("<I", 0xDD000000))
    names = b"".join(element(1, text) for text in (name, b"MCOS", b"string"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, reference))


def test_an_unused_matlab_string_stops_nothing(minimize):
    Path("lad.py").write_text(LAD_PY)
    savemat("data.mat", LAD)
    Path("data.mat").write_bytes(Path("data.mat").read_bytes() + matlab_string(b"title"))
    result = minimize("lad.py", "--setup", "data.mat", "--x0", "0,0", "--json")
    assert result["fun"] == pytest.approx(4, abs=1e-6)
    with pytest.raises(TypeError, match=r"title in data\.mat cannot be passed to Python"):
        str(read_variables(Path("data.mat"))["title"])


def test_nor_does_what_octave_saves_wrongly(octave, minimize):
    Path("lad.py").write_text(LAD_PY)
    savemat("data.mat", LAD)
    workspace = Workspace(octave, Source(Path("lad.py"), [Path("data.mat")]))
    workspace.run_setups()
    workspace.run("unused = sparse (A) > 1; save -v6 data.mat unused A b")
    result = minimize("lad.py", "--setup", "data.mat", "--x0", "0,0", "--json")
    assert result["fun"] == pytest.approx(4, abs=1e-6)


@pytest.mark.parametrize("has_octave", [False, True])
@pytest.mark.parametrize("kept", [60, 140, -9])
def test_a_file_that_breaks_off(minimize, request, monkeypatch, kept, has_octave):
    if has_octave:
        request.getfixturevalue("setup")
    else:
        monkeypatch.setattr("emshor.user_function.commands.find_octave", lambda: None)
    Path("lad.py").write_text(LAD_PY)
    savemat("data.mat", LAD)
    Path("data.mat").write_bytes(Path("data.mat").read_bytes()[:kept])
    assert "emshor: data.mat is " in minimize("lad.py", "--setup", "data.mat", "--x0=0,0", expect=2)


def test_a_loop_over_a_struct_array_with_one_entry(minimize):
    Path("cost.py").write_text("def cost(x, parts):\n    return sum(p['c'] @ x for p in parts), x")
    savemat("data.mat", {"parts": {"c": [1.0, 2.0]}})
    message = minimize("cost.py", "--setup", "data.mat", "--x0", "0,0", expect=2)
    assert "parts is one struct" in message and "num2cell (parts)" in message


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("uint8", "f = sum ((x - y) .^ 2); g = 2 * (x - y);"),
        ("uint16", "r = double (x - 100 * y); f = r' * r; g = 2 * r;"),
    ],
    ids=["flat", "converted too late"],
)
def test_data_that_saturate_in_both_f_and_g(minimize, crosscheck, kind, body):
    Path("near.m").write_text(f"function [f, g] = near (x, y)\n  {body}\nend\n")
    savemat("pixels.mat", {"y": np.array([[10], [200]], kind)})
    arguments = ["near.m", "--setup", "pixels.mat", "--x0", "0,0", "--call"]
    message = minimize(*arguments, "near (x, y)", expect=2)
    assert "g contradicts f" in message and f"y is {kind}: pass double (y)" in message
    if kind == "uint8":
        output = crosscheck(*arguments, "near (x, y)", "--r0", "1")
        assert "Do not trust this answer:\n  g contradicts f" in output
        result = minimize(*arguments, "near (x, double (y))", "--json")
        assert result["x"] == pytest.approx([10, 200], abs=1e-2)


@pytest.mark.parametrize("file", ["cost.m", "cost.py"])
def test_a_single_g_reaches_the_solver_as_such(setup, minimize, monkeypatch, file):
    Path("cost.m").write_text("function [f, g] = cost (x)\n  f = x^2; g = single (2 * x);\nend\n")
    Path("cost.py").write_text("def cost(x):\n    return x @ x, (2 * x).astype('float32')\n")
    monkeypatch.setattr("emshor.minimize", lambda fun, x0, **_: sys.exit(fun(x0)[1].dtype.name))
    with pytest.raises(SystemExit, match="float32"):
        minimize(file, "--x0", "1")


def test_a_right_g_of_an_integer_type(minimize, crosscheck):
    Path("whole.m").write_text(
        "function [f, g] = whole (x)\n  f = norm (x - 1.5, 1); g = int32 (sign (x - 1.5));\nend\n"
    )
    solved = minimize("whole.m", "--x0", "0,0", "--json")
    checked = crosscheck("whole.m", "--x0", "0,0", "--r0", "5", "--json")
    assert [solved["fun"], checked["f"]] == pytest.approx([0, 0], abs=1e-6)
    assert solved["notes"] == checked["notes"] == checked["doubts"] == []


def test_a_rounded_f_whose_noise_is_declared(setup, minimize):
    Path("whole.m").write_text(
        "function [f, g] = whole (x)\n  f = int32 (abs (x - 90)); g = sign (x - 90);\nend\n"
    )
    result = minimize("whole.m", "--x0", "0", "--noise", "0.5", "--eps", "3", "--json")
    assert result["x"] == pytest.approx([90], abs=3)


@pytest.mark.parametrize(
    ("body", "options"),
    [
        ("y = uint8 ([30; 120]); f = sumsq (x - double (y)); g = 2 * (x - y);", []),
        # A dual that returns its subproblem's solution, where 1 - A * g is meant.
        (
            "A = [1 1; 0 1]; r = [1; 3] - A' * x; g = double (r < 0); f = sum (x) + r' * g;",
            ["--low", "0", "--maximize"],
        ),
    ],
    ids=["saturated", "another output"],
)
def test_a_wrong_g_is_named(setup, minimize, body, options):
    Path("cost.m").write_text(f"function [f, g] = cost (x)\n  {body}\nend\n")
    result = minimize("cost.m", "--x0", "0,0", *options, "--json", expect=1)
    assert result["status"] == "NONCONVEX" and "g([1, 2])" in result["message"]
    assert ("integer data" in "".join(result["notes"])) == ("uint8" in body)


def test_an_integer_g_from_python_is_refused_if_it_has_lost_its_fractions(minimize):
    savemat("data.mat", {"y": np.array([10, 200], np.uint8)})
    arguments = ["cost.py", "--setup", "data.mat", "--x0", "0.25,0", "--low", "0"]
    Path("cost.py").write_text(
        "def cost(x, y):\n    g = 0 * y\n    g[:] = x - y\n    return (x - y) @ (x - y) / 2, g\n"
    )
    assert "y is of an integer type" in minimize(*arguments, expect=2)
    Path("cost.py").write_text("def cost(x, y):\n    return y @ x, y\n")
    assert minimize(*arguments, "--json")["fun"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("text", ["[9 0; 9 9]", "9,0;9,9", "[9 0\n9 9]", "1 2; 3"])
def test_a_matrix_is_no_list_of_numbers(text):
    assert typed_numbers(text) is None


def test_a_matrix_of_bounds_is_refused(setup, minimize):
    message = minimize("robust_fit.py", "--x0", "0,0,0,0", "--high", "[9 0; 9 9]", expect=2)
    assert "--high must be a vector" in message and "[9 0; 9 9](:)" in message


def test_data_in_a_row_is_named(setup, minimize):
    Path("lad.m").write_text(LAD_M)
    savemat("data.mat", LAD)
    arguments = ["lad.m", "--setup", "data.mat", "--x0", "0,0", "--call"]
    message = minimize(*arguments, "lad (x, A, b)", expect=2)
    assert "b is a 1x5 row" in message and "x'" not in message
    assert minimize(*arguments, "lad (x, A, b(:))", "--json")["fun"] == pytest.approx(4, abs=1e-6)
