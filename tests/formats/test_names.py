"""Names that could pass for keywords or arithmetic, in the files that are read and written."""

import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.repn import generate_standard_repn

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.formats.models.writer import model_text

GUROBI = "\\ Model stock\n\\ LP format - for model browsing. Use MPS format for full detail.\n"
KEYWORDS = ["pwl", "bin", "gen", "int", "sos", "semi", "st", "bounds", "end", "max", "scenario"]


def terms(expression):
    form = generate_standard_repn(expression)
    return {x.index(): a for x, a in zip(form.linear_vars, form.linear_coefs, strict=True)}


@pytest.mark.parametrize("name", ["stock_t-1", "New-York", "Cl-", "Na+", "a->b", "m/s", "max-flow"])
def test_gurobis_names_are_read_whole(read, caplog, name):
    model = read(
        f"{GUROBI}Minimize\n  2 {name} - y + [ 2 {name} ^2 ] / 2\nSubject To\n"
        f" row-1: {name} - y >= -1e-07\nBounds\n -infinity <= {name} <= 4\n"
        f"Generals\n {name}\nEnd\n"
    )
    assert terms(model.objective.expr) == {name: 2, "y": -1}
    assert model.c["row-1"].lb == -1e-7
    assert model.x[name].bounds == (None, 4) and model.x[name].is_integer()
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "row", "word"),
    [
        ("", "x + y-1", "y-1"),
        (GUROBI, "x + 2y", "2y"),
        (GUROBI, "x*y", "x*y"),
        (GUROBI, "x-y", "x-y"),
    ],
)
def test_a_word_with_two_readings_is_reported(read, caplog, header, row, word):
    read(f"{header}Minimize\n x + y\nSubject To\n c: {row} >= 1\nEnd\n")
    assert repr(word) in caplog.text


@pytest.mark.parametrize("name", ["(a)", "1x", "a*b", "x^2", "[q]", "a<b", "-a", "x[a*b]"])
def test_gurobis_names_that_look_like_arithmetic(read, caplog, name):
    model = read(
        f"{GUROBI}Minimize\n  {name} + y + [ 2 {name} * y + 2 {name} ^2 ] / 2\nSubject To\n"
        f" {name}: {name} + 2 y >= 1\nBounds\n {name} <= 3\nEnd\n"
    )
    model.x.set_values({name: 2, "y": 5})
    assert (model.objective(), model.c[name](), model.x[name].ub) == (21, 12, 3)
    assert f"{name!r} is one name" in caplog.text


@pytest.mark.parametrize("row", ["a\\b + y >= 1", "2 + y >= 1"])
def test_gurobis_names_that_cannot_be_told(read, row):
    with pytest.raises(PolycutsError, match="line 6: .*write the model as MPS"):
        read(f"{GUROBI}Minimize\n y\nSubject To\n c: {row}\nEnd\n")


def test_scips_names_and_products(read):
    model = read(
        "\\ SCIP STATISTICS\nMinimize\n Obj: +1 (x)\nSubject to\n"
        " c: +1 x$1#2 + [ -3 a^2 -2 (x) x$1#2 +1 b * b ] >= -1e+02\nEnd\n"
    )
    model.x.set_values({"(x)": 2, "x$1#2": 3, "a": 5, "b": 7})
    assert (len(model.x), model.c["c"](), model.c["c"].lb) == (4, -35, -100)


@pytest.mark.parametrize("name", ["(7)", "1a", "a-b", "[1]", "x*y", "3", "S1"])
def test_any_word_can_name_a_row(read, name):
    assert list(read(f"Maximize\n x\nSubject To\n {name}: x <= 2\nEnd\n").c) == [name]


def test_compact_arithmetic_is_no_name(read, caplog):
    model = read("Minimize\n x-y\nSubject To\n c: x-2y >= 1\nEnd\n")
    assert terms(model.objective.expr) == {"x": 1, "y": -1}
    assert not caplog.text


@pytest.mark.parametrize("name", KEYWORDS)
@pytest.mark.parametrize(
    ("objective", "coefficient"),
    [
        ("  {}", 1),
        ("{}", 1),
        (" obj:\n  {}", 1),
        (" 3\n  {}", 3),
        ("  {} + w", 1),
        (" w -\n {}", -1),
    ],
)
def test_an_objective_variable_named_like_a_keyword(read, name, objective, coefficient):
    model = read(f"Minimize\n{objective.format(name)}\nSubject To\n c: w + {name} >= 3\nEnd\n")
    assert terms(model.objective.expr)[name] == coefficient


def test_indented_keywords_still_open_sections(read):
    model = read("Minimize\n obj: x + 3\n  st\n   c: x >= 1\n  Bounds\n  Generals\n   x\nEnd\n")
    assert list(model.x) == ["x"] and list(model.c) == ["c"] and model.x["x"].is_integer()


@pytest.mark.parametrize("name", ["x", "inflow", "e1", "a-b", "pwl", "st", "a[1]"])
@pytest.mark.parametrize("quadratic_row", [False, True])
def test_written_squares_read_back(read, tmp_path, name, quadratic_row):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([name, "y"], bounds=(-3, 3))
    x, y = model.x.values()
    model.row = pyo.Constraint(expr=x**2 + y**2 <= 8 if quadratic_row else x + y <= 3)
    model.cost = pyo.Objective(expr=x**2 + x * y + y**2 - 3 * x + 1)
    path = tmp_path / "written.lp"
    path.write_text(model_text(model, "lp").text)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(-2, abs=1e-4)
    assert len(read(path.read_text()).x) == 2
    if not quadratic_row:  # HiGHS has no quadratic rows
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(-2, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "name", "warning"),
    [
        ("", "km/h", "has no division"),
        ("", "flow(a)/2/b", "has no division"),
        ("\\ SCIP STATISTICS\n", "km/h", ""),
        ("\\ SCIP STATISTICS\n", "y/2", "is one name"),
        ("\\ File written by HiGHS .lp file handler\n", "2nd", "is one name"),
        ("\\ENCODING=ISO-8859-1\n\\Problem name: a\n", "(a)", ""),
        ("\\ENCODING=ISO-8859-1\n\\Problem name: a\n", "m²", "superscript"),
    ],
)
def test_slashes_and_the_names_of_other_writers(read, caplog, header, name, warning):
    model = read(f"{header}min\n 3 {name} + y + [ 4 y * {name} ]/2\nst\n {name} + y >= 1\nend")
    model.x.set_values({name: 2, "y": 5})
    assert (list(model.x), model.objective()) == ([name, "y"], 31)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_notes_after_the_end_are_skipped(read, caplog):
    assert list(read("min\n x\nst\n x >= 1\nend\nWritten on Monday.").x) == ["x"]
    assert "line 6: the text after 'End' is skipped" in caplog.text
