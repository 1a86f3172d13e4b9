"""MATPOWER text means what it means to MATLAB, and a cut file does not pass for a whole one."""

import numpy as np
import pytest

from pyomo_polycuts import power
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.grids.matpower import read_matpower
from tests.support.case_files import case_path


@pytest.fixture
def tables(tmp_path):
    def read(text):
        (tmp_path / "case.m").write_text(text)
        return read_matpower(tmp_path / "case.m").tables

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("rows = [1 2\n 3 4];\nmpc.a = rows;", [[1, 2], [3, 4]]),
        ("mpc.a = 2 * [\n1 ...\n 2;\n3, 4;\n];", [[2, 4], [6, 8]]),
        ("mpc.a = [1,2, 3];", [[1, 2, 3]]),
        ("clear all; close all\nmpc.a = [1 2];\nb = mpc.a;\nb(1, 1) = 5;\nreturn", [[1, 2]]),
        ("mpc.a = 1 | 0 && 0;", [[0]]),
        ("mpc.a = -2^2 + 2^-1 * 4;", [[-2]]),
        ("mpc.a = 1;\n#{\nmpc.a = 2;\n#}\n", [[1]]),
        ("if 1\n mpc.a = 1;\nelse if 1\n mpc.a = 2;\n end\n mpc.a = 3;\nend\n", [[1]]),
        ("if 0, mpc.a = 1; else mpc.a = 2; end", [[2]]),
    ],
)
def test_meaning(tables, caplog, text, value):
    assert tables(text)["a"].tolist() == value
    assert not caplog.records


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mpc.gencost = [2 0 0 3 0,11 5 150];", "decimals need a point"),
        ("mpc.bus = [1,,2];", "no entry between two commas"),
        ("mpc.bus = 2 * [1 2; 3];", "rows differ in length"),
    ],
)
def test_tables_that_would_shift_their_columns(tables, text, message):
    with pytest.raises(PolycutsError, match=message):
        tables(text)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("mpc.b = [1] ...\n", "ends inside this statement"),
        ("%{\nnotes\n", "ends inside this block comment"),
        ("base = 100;\n", "a definition that nothing uses"),
        ("define_constants;\n", "a definition that nothing uses"),
        ("%% DC line data\n%\tfbus\ttbus\n", "the section that this comment announces"),
        ("mpc.b = [ %% (in ohms here, converted to p.u. below)\n1];\n", "nothing converts it"),
    ],
)
def test_signs_of_a_cut(tables, ending, message):
    with pytest.raises(PolycutsError, match=f"line 2: .*{message}"):
        tables("mpc.a = 1;\n" + ending)


@pytest.mark.parametrize(
    "ending",
    [
        "base = 100;\nreturn",
        "%% DC line data\nend\n",
        "%% DC line data\n% mpc.dcline = [];\n",
        "%% end of data\n",
        "%%-----  OPF Data  -----%%\n%% generator cost data\n%\t1\tstartup\n",
        "author = 'someone';\n",
        "fixed = 0;\nif fixed\n mpc.a = 2;\nend\n",
    ],
)
def test_whole_endings(tables, caplog, ending):
    assert tables("mpc.a = 1;\n" + ending)["a"] == 1
    assert not caplog.records


@pytest.mark.parametrize("ending", ["% a rem", "mpc.b = [1]"])
def test_a_stop_in_mid_line_warns(tables, caplog, ending):
    tables("mpc.a = 1;\n" + ending)
    assert "line 2: the file stops in mid-line" in caplog.text


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("mpc.extra = [" + "0 " * 20_000_001 + "];", "20,000,000 entries"),
        ("k = [" + "1 " * 7000 + "];\na = 1;\nb = a(k, k);", "40,000,000 entries"),
    ],
    ids=["table", "subscripts"],
)
def test_limits_come_before_the_work(tables, monkeypatch, text, limit):
    monkeypatch.setattr("pyomo_polycuts.formats.grids.matpower_tables.row_values", pytest.fail)
    with pytest.raises(PolycutsError, match=limit):
        tables(text)


def test_no_cut_loses_a_unit_conversion(tables):
    text = case_path("case10ba").read_text().rstrip()
    whole = tables(text)
    assert np.isclose(whole["bus"][:, 2].sum(), 12.368)
    for end in range(text.index("mpc.branch ="), len(text)):
        with pytest.raises(PolycutsError):
            tables(text[:end])


def test_a_bus_of_type_zero_is_a_load_bus(tmp_path):
    (tmp_path / "case.m").write_text(
        "mpc.version = '2';\nmpc.baseMVA = 100;\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 20 1 1.1 0.9; 2 0 40 0 0 0 1 1 0 20 1 1.1 0.9];\n"
        "mpc.gen = [1 0 0 50 -50 1 100 1 90 0];\n"
        "mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -30 30];\nmpc.gencost = [2 0 0 2 3 0];\n"
    )
    case = power.read_case(tmp_path / "case.m")
    assert case.data["elements"]["bus"]["2"]["matpower_bustype"] == "PQ"
    assert power.certify_acopf(case, "soc").upper_bound == pytest.approx(120, abs=1e-3)
