"""``polycuts transform``. HiGHS and SCIP read what it writes."""

import json
import subprocess
import sys
from pathlib import Path

import highspy
import pyscipopt
import pytest

from pyomo_polycuts import read_model
from pyomo_polycuts.cli.main import main

#: The optimum is 4.5, at x = 1 and y = 1.5.
AREA = "Maximize\n area: x y + 3\nSubject To\n share: 3 x + 2 y <= 6\nBounds\n x <= 2\n y <= 3\nEnd"
#: With 5 digits the side 6 grows by 18 (1 - (31/32)^2), and x y is at most the side squared / 24.
HULL = 3 + (6 + 18 * (1 - (31 / 32) ** 2)) ** 2 / 24
#: The optimum is 8, at a = b = d = 1.
BINARY = "Maximize\n v: 5 a b + 4 b c + 3 a b d\nst\n k: a + b + 2 c + d <= 3\nBin\n a b c d\nEnd"


@pytest.fixture
def transform(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, arguments, source="in.pip", code=0):
        (tmp_path / source).write_text(text, encoding="utf-8")
        assert main(["transform", source, *arguments.split(), "--json"]) == code
        return json.loads(capsys.readouterr().out)

    return run


def solved(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("output", ["out.lp", "out.mps"])
@pytest.mark.parametrize(
    ("text", "steps", "low", "high"),
    [
        (AREA, "digitize --digits 5", 4.5, 4.55),
        (AREA, "tree-lp --digits 5", 4.5, HULL),
        (AREA, "split digitize tree-lp --digits 5", 4.5, HULL),
        (AREA, "relax --cuts psd", 4.5, 6),
        (BINARY, "split tree-lp --formulation lpz", 8, 8),
        (BINARY, "digitize", 8, 8),
    ],
    ids=range(6),
)
def test_the_file_bounds_the_optimum(transform, text, steps, low, high, output):
    record = transform(text, f"{steps} -o {output}")
    highs = solved(output)
    assert low - 1e-4 <= highs.getObjectiveValue() <= high + 1e-6
    assert (record["variables"], record["constraints"]) == (highs.getNumCol(), highs.getNumRow())


@pytest.mark.parametrize("output", ["out.lp", "out.mps"])
def test_names_stay_intact(transform, output):
    names = ["x2", "x1", "a.b", "a_b", "q(1,2)", "größe", "c_u_x3_", "p$1"]
    rows = "".join(f" {name}: {name} <= {k}\n" for k, name in enumerate(names, 1))
    text = f"Maximize\n v: {' + '.join(names)}\nSubject To\n{rows}End"
    assert transform(text, f"split -o {output}")["renamed"] == []
    highs = solved(output)
    lp = highs.getLp()
    expected = {name: k for k, name in enumerate(names, 1)}
    assert dict(zip(lp.col_names_, highs.getSolution().col_value, strict=True)) == expected
    assert dict(zip(lp.row_names_, lp.row_upper_, strict=True)) == expected


@pytest.mark.parametrize("output", ["out.lp", "out.mps"])
def test_names_that_the_format_cannot_hold_stay_apart(transform, output):
    text = """import pyomo.environ as pyo
m = pyo.ConcreteModel("two\\nlines")
m.x = pyo.Var(["a b", "a_b", "a\\nend", "a:b"], domain=pyo.Binary)
m.end, m.RHS = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
m.both = pyo.Constraint(expr=(1, m.end + m.RHS, 1.5))
m.v = pyo.Objective(expr=m.end + m.RHS - sum(m.x.values()))
"""
    assert transform(text, f"split -o {output}", "in.py")["renamed"]
    highs = solved(output)
    assert (highs.getNumCol(), highs.getObjectiveValue()) == (6, -3)


@pytest.mark.parametrize("output", ["out.lp", "out.mps"])
def test_a_split_model_stays_quadratic(transform, output):
    transform(AREA, f"split -o {output}")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(output)
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(4.5, abs=1e-4)


def test_a_constant_is_carried_by_the_usual_variable(transform):
    record = transform(AREA, "split -o out.lp")
    assert (record["variables"], record["renamed"]) == (3, [])
    assert list(read_model("out.lp").x) == ["x", "y"]


def test_mps_declares_variables_that_are_only_in_products(transform):
    text = "Maximize\n v: x y\nBounds\n x <= 2.5\n y <= 3\nGenerals\n x\nEnd"
    transform(text, "split -o out.mps")
    columns = Path("out.mps").read_text().split("COLUMNS\n")[1].split("RHS\n")[0]
    assert {line.split()[0] for line in columns.splitlines()} == {"x", "y"}
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem("out.mps")
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(6, abs=1e-4)


def test_the_result_can_be_read_back(transform):
    transform(AREA, "digitize --epsilon 0.1 -o out.lp")
    assert {"x", "y"} < set(read_model("out.lp").x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("split -o out.lp", "degree above 2"),
        ("relax --digits 3 -o out.lp", "--digits is for digitize or tree-lp"),
        ("digitize -o out.txt", ".lp or .mps"),
        ("digitize --scheme round -o out.lp", "scheme"),
    ],
)
def test_refusals_write_nothing(transform, tmp_path, arguments, message):
    assert message in transform(BINARY, arguments, code=2)["error"]
    assert not list(tmp_path.glob("out*"))


def test_a_fresh_process_has_the_writers(tmp_path):
    (tmp_path / "in.pip").write_text(AREA)
    code = "import sys; from pyomo_polycuts.cli.main import main; sys.exit(main())"
    arguments = ["transform", "in.pip", "split", "-o", "out.mps"]
    subprocess.run([sys.executable, "-c", code, *arguments], cwd=tmp_path, check=True)
    assert "ENDATA" in (tmp_path / "out.mps").read_text()
