import random
from contextlib import suppress

import pytest

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.power import Scenario, read_scenarios

CLEAN = "name,scale,branches_out,p_load:load_5\nété,1.05,1;2,80.5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "study.csv").write_bytes(text.encode(encoding))
        return read_scenarios(tmp_path / "study.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", ",,\r\n") + ",,,,,\r\n",
        CLEAN.replace("1;2", '"1\n2"'),
        "sep=,\n\n" + CLEAN,
        'Winter study; draft "2\nName,Winter\n# name, scale\n,,,\n' + CLEAN + "# the end\n",
        "# " + CLEAN,
        CLEAN.replace("name", ",Unnamed: 0,name").replace("été", "0,0,été"),
        CLEAN.replace("name", ""),
        CLEAN.replace("name", "Scenario"),
        CLEAN.replace("name", "Remarks,#MW,owner,name").replace("été", "2 more,7,planning,été"),
        CLEAN.replace("1.05", "105 %").replace("1;2", "1.0;2.0").replace("_5", "_5 (MW)"),
        CLEAN.replace("1.05", "105").replace("scale", "Scale [%]"),
        'Name;SCALE;Branches out;P_load: load_5\rété;1,05;"1;2";80,5',
    ],
)
def test_files_as_spreadsheets_save_them(read, caplog, text, encoding):
    expected = Scenario("été", scale=1.05, branches_out=("1", "2"), p_load={"load_5": 80.5})
    assert read(text, encoding) == [expected]
    assert ("read as Latin-1" in caplog.text) == (encoding == "latin-1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;scale\na;1.050", "ambiguous. Write 1050 or 1.0500"),
        ('name,scale\na,"1,050"', "ambiguous"),
        ("name,\na,2", "no heading"),
        ("name,wind\na,2", "no column 'wind'"),
        ("name,scale\na,+5%", "may be a change"),
        ("name,p_max:1\na,50%", "in MW"),
        ('name,scale\na,"1,25,0.5"', "Give it a number"),
        ('scale,name\n1,"cut sho', "unexpected end"),
    ],
)
def test_doubtful_cells_are_refused(read, text, message):
    with pytest.raises(PolycutsError, match=f"line 2: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,250.5", 1250.5),
        ("1.250,5", 1250.5),
        ("1\N{NO-BREAK SPACE}250,5", 1250.5),
        ("1'250", 1250),
        ("\N{MINUS SIGN}1,250,000", -1250000),
        ("0,950", 0.95),
    ],
)
def test_thousands(read, text, value):
    assert read(f"name;q_min:3\na;{text}") == [Scenario("a", q_min={"3": value})]


@pytest.mark.parametrize(
    "heading", ["scael", "Nmae", "branch_out", "outages", "pload:load_2", "p_load", "p_max:1 [%]"]
)
def test_a_misspelt_keyword_is_an_error(read, heading):
    with pytest.raises(PolycutsError, match="line 2: there is no column"):
        read(f"A title\ncase,{heading}\na.m,\n")


@pytest.mark.parametrize(
    ("scale", "text", "value"),
    [("0.7", "1,250", 1250), ("0,7", "1,250", 1.25), ("0,950", "1.250", 1250)],
)
def test_other_numbers_show_the_decimal_mark(read, scale, text, value):
    assert read(f"scale;p_max:1\n{scale};\n1;{text}")[1].p_max == {"1": value}
    with pytest.raises(PolycutsError, match="ambiguous"):
        read(f"name;p_max:1\n{scale};\n1;{text}")


@pytest.mark.parametrize("unit", ["\n1", ",a"])
def test_a_huge_table_is_refused_before_it_is_read(read, unit):
    with pytest.raises(PolycutsError, match="limit of 500,000"):
        read("scale" + unit * 500_001)


def test_damaged_files_raise_only_our_error(read):
    rng, loaded = random.Random(0), 0
    for _ in range(500):
        at = rng.randrange(len(CLEAN))
        piece = rng.choice([*',;:"\t\n\r\0 .', "", "sep=", "case", "1e999"])
        with suppress(PolycutsError):
            loaded += bool(read(CLEAN[:at] + piece + CLEAN[at + rng.randrange(6) :]))
    assert 0 < loaded < 500


@pytest.mark.parametrize(
    "label", ["Total", "TOTAL:", "Grand Total", "Winter total", "Sum (MW)", "mean", "Average"]
)
@pytest.mark.parametrize("heading", ["name", "", "Remarks"])
def test_a_summary_row_is_kept_with_a_warning(read, caplog, heading, label):
    scenarios = read(f"{heading},p_load:a\nsummer,10\nmax wind,30\n{label},40\n")
    assert [each.p_load["a"] for each in scenarios] == [10, 30, 40]
    assert f": line 4 ({label!r}) looks like a summary" in caplog.text


@pytest.mark.parametrize(("last", "warns"), [("70,6", True), ("70,5", False)])
def test_a_sum_without_a_label(read, caplog, last, warns):
    read(f"p_load:a,q_load:a\n10,1\n20,2\n40,3\n{last}\n")
    assert ("line 5 (the total of the rows above)" in caplog.text) == warns
