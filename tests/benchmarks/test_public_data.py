"""Each reader on a file of our own, small enough to work out f and g by hand."""

import hashlib
import re

import numpy as np
import pytest

from benchmarks import public
from benchmarks.sums import instances

SOURCES = public.FOURTEEN | public.LARGE


@pytest.fixture(params=["\n", "\r\n"], ids=["LF", "CRLF"])
def read(request, tmp_path):
    def read(name, text):
        (tmp_path / SOURCES[name].file).write_text(text, newline=request.param)
        return public.read(tmp_path, {name: SOURCES[name]})[name]

    return read


def assert_answer(instance, x, f, g):
    assert instance.n == len(x)
    value, subgradient = instance.fun(np.array(x, dtype=float))
    assert value == pytest.approx(f)
    assert subgradient == pytest.approx(g)


def test_tsplib_coordinates_round_halves_up(read):
    # A rectangle of 2.5 by 6. Its sides count as 3 and 6, and its diagonals of 6.5 as 7.
    head = "NAME : box4\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
    tour = read("berlin52", head + "1 0 0\n2 2.5 0\n3 2.5e+00 6\n4 0 6\nEOF\n")
    assert_answer(tour, [0, 0, 0, 0], -18, [0, 0, 0, 0])


def test_tsplib_lower_triangle(read):
    # The 1-tree has the edges 1-2, 1-3, 2-3 and 2-4.
    head = "DIMENSION: 4\nEDGE_WEIGHT_FORMAT: LOWER_DIAG_ROW\nEDGE_WEIGHT_SECTION\n"
    tour = read("gr120", head + " 0 1 0 2\n 4 0 32 8 16 0\nDISPLAY_DATA_SECTION\n1 5 5\nEOF\n")
    assert_answer(tour, [0, 0, 0, 0], -15, [0, -1, 0, 1])
    assert_answer(tour, [0, 1, 0, 0], -16, [0, -1, 0, 1])


def test_set_covering(read):
    # The sets {1}, {1, 2} and {2} cost 1, 3 and 7. At these multipliers the first two are taken.
    covering = read("scp41", " 2 3\n 1 3 7\n 2\n 1 2\n 2\n 2\n 3\n")
    assert_answer(covering, [2, 4], (1 + 3) - (2 + 4), [1, 0])
    assert covering.bounds == (0, None)


def test_facility_location_has_the_capacity_of_cap41(read):
    # Site 1 has room for customer 1 and a quarter of customer 2. Site 2 is too dear to open.
    sites = " 15000 10.\n 15000 900.\n"
    location = read("cap41", f" 2 2\n{sites} 4000\n 20. 1.\n 4000\n 60. 2.\n")
    assert_answer(location, [100, 100], (80 + 40 / 4 - 10) - 200, [0, -0.75])


def test_p_median_takes_shortest_paths_and_the_last_of_repeated_edges(read):
    # A path with lengths 2 and 3. The middle node opens, at the distances 2, 0 and 3.
    medians = read("pmed6", "3 3 1\n1 2 1\n2 3 3\n2 1 2\n")
    assert_answer(medians, [10, 10, 10], -5, [0, 0, 0])
    # Node 1 opens, and serves node 3 at the distance 5.
    assert_answer(medians, [100, 0, 6], (100 + 1) - 106, [0, -1, 0])


def test_sdpa_max_cut(read):
    # A quarter of the Laplacian of one edge. The bound is the cut itself.
    objective = "0 1 1 1 0.25\n0 1 1 2 -0.25\n0 1 2 2 0.25\n"
    cut = read("mcp100", f" 2\n 1\n 2\n{{+1.0,+1.0}}\n{objective}1 1 1 1 1.0\n2 1 2 2 1.0\n")
    assert_answer(cut, [0, 0], 1, [0, 0])


def test_sdpa_lovasz_number(read):
    # The 5-cycle, whose Lovász number is √5.
    ones = [f"0 1 {i} {j} 1.0" for i in range(1, 6) for j in range(i, 6)]
    trace = [f"1 1 {i} {i} 1.0" for i in range(1, 6)]
    edges = [f"{k} 1 {ends} 0.5" for k, ends in enumerate(["1 2", "2 3", "3 4", "4 5", "1 5"], 2)]
    theta = read("theta1", "\n".join(["6", "1", "5", "1.0 0 0 0 0 0", *ones, *trace, *edges]))
    assert theta.n == 5
    assert theta.fun(np.full(5, (5**0.5 - 5) / 2))[0] == pytest.approx(5**0.5)


def test_longley_drops_the_row_numbers_and_adds_an_intercept(read):
    # The errors are 1 + 2·3 − 10 and 1 + 2·5 − 4.
    fit = read("longley", '"Obs","TOTEMP","GNP"\n1,10,3\n2,4,5\n')
    assert_answer(fit, [1, 2], (3 + 7) / 2, [0, 1])


def test_breast_cancer_has_its_labels_last(read):
    # The margins are −(1 + 2·3) and 1 + 2·5. The intercept has no penalty.
    svm = read("svm", "2,1,malignant,benign\n3,0\n5,1\n")
    assert_answer(svm, [1, 2], 8 + 2, [1, 3 + 1])


def test_missing_files_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"lacks berlin52\.tsp, kroA100\.tsp"):
        public.read(tmp_path, public.FOURTEEN)


def test_every_file_has_a_checksum():
    listed = re.findall(r"^[0-9a-f]{64}  (\S+)$", public.CHECKSUMS.read_text(), re.M)
    assert sorted(listed) == sorted(
        [*(source.file for source in SOURCES.values()), *instances.FILES]
    )


def test_only_a_file_with_another_checksum_gets_a_warning(tmp_path, monkeypatch, capsys):
    measured = b"1 1\n5\n1 1\n"
    monkeypatch.setattr(public, "CHECKSUMS", tmp_path / "sums")
    checksum = hashlib.sha256(measured).hexdigest()
    public.CHECKSUMS.write_text(f"{checksum}  scp41.txt\n{checksum}  scpa1.txt\n")
    (tmp_path / "scp41.txt").write_bytes(measured)
    (tmp_path / "scpa1.txt").write_bytes(measured.replace(b"5", b"6"))
    public.read(tmp_path, {name: SOURCES[name] for name in ("scp41", "scpa1")})
    [warning] = capsys.readouterr().err.splitlines()
    assert "scpa1.txt does not have the checksum" in warning
