import pytest

from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.replication.paper.references import read_published, read_recorded

TEXT = files.PUBLISHED.read_text()
EUROPEAN = TEXT.replace(",", ";").replace(".", ",").replace("e-", "E-")


def test_the_transcription_has_the_totals_of_the_papers_tables():
    rows = read_published().values()
    assert [row["table"] for row in rows].count(1) == len(rows) / 2 == 16
    assert sum(row["itn"] for row in rows) == 281_070
    assert sum(row["time"] for row in rows) == pytest.approx(91.5, abs=0.05)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Таблица 1;;;\n\n" + EUROPEAN.replace("\n", "\n;;;;;;;\n", 3) + "\n\n").encode("cp1251"),
        TEXT.upper().replace(",", ", ").encode(),
    ],
    ids=["bom", "utf-16", "spreadsheet", "capitals"],
)
def test_a_table_saved_again_reads_the_same(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(content)
    assert read_published(tmp_path / "table.csv") == read_published()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace(",3090,", ",3.090,"), "line 4: itn must be a whole number"),
        (TEXT.replace(",710,", ",,"), "line 2: itn must be"),
        (TEXT.replace("0.24", "0,24"), "line 2"),
        (TEXT.replace("1e-05", "0.00"), "line 2: .* is not on the paper's grid"),
        (TEXT + TEXT.splitlines()[1], "line 34: .* has a row already"),
        (TEXT.replace("itn", "iterations"), "no header row"),
        (TEXT.replace(TEXT.splitlines(True)[1], ""), "has no row for f1_n5_r5_eps1e-05"),
        (TEXT.replace("f1", "f2", 1), "line 2: f2_n5_r5_eps1e-05 is not in the paper's tables"),
    ],
)
def test_a_damaged_table_gets_its_line(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(UsageError, match=message):
        read_published(tmp_path / "table.csv")


def test_the_record_must_be_whole(tmp_path):
    (tmp_path / "record.csv").write_text("\n".join(files.RECORDED.read_text().splitlines()[:-1]))
    with pytest.raises(UsageError, match="no row for f2_n20_r500_eps1e-10"):
        read_recorded(tmp_path / "record.csv")
