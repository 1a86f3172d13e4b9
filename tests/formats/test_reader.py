import pyomo.environ as pyo
import pytest


def evaluate(model, expression, **point):
    for name, value in point.items():
        model.x[name].set_value(value, skip_validation=True)
    return pyo.value(expression)


def limits(model):
    return {name: (row.lb, row.ub) for name, row in model.c.items()}


def test_model_shape(read):
    model = read(
        "\\ a comment\nMaximize\n profit: 2 z + y \\ another\nSubject To\n"
        " cap: y + a <= 4\nBounds\n b <= 2\nGenerals\n y\nBinaries\n z\nEnd\n"
    )
    assert [component.name for component in model.component_objects()] == ["x", "c", "objective"]
    assert list(model.x) == ["z", "y", "a", "b"]
    assert [v.bounds for v in model.x.values()] == [(0, 1), (0, None), (0, None), (0, 2)]
    assert [v.domain for v in model.x.values()] == [pyo.Binary, pyo.Integers, pyo.Reals, pyo.Reals]
    assert limits(model) == {"cap": (None, 4)}
    assert model.objective.sense == pyo.maximize


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("", 0),
        ("obj:", 0),
        ("obj: 7", 7),
        ("3 + x - 1.5", 3.5),
        ("2x+.5y-1e1x+2.E-1 y", -13.9),
        ("x + - 2 y - - x", -2),
        ("2 * x + x", 6),
        ("[ x^2 + 4 x * y + y ^ 2 ] / 2", 18.5),
        ("x - [x ^2 - y*x]/2 + 1", 4),
        ("[ x * y - y * x ] / 2 + [ ] / 2", 0),
        ("obj:\n3\nx\n+ [\n2 x\n*\ny\n]\n/ 2", 12),
    ],
)
def test_lp_objectives(read, text, value):
    model = read(f"min\n{text}\nst\n x + y >= 0\nend")
    assert evaluate(model, model.objective, x=2, y=3) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x^3 y^2", 72),
        ("2 x y x - x * y", 18),
        ("x^0 + y^2.0", 10),
        ("x\n y", 6),
        ("x^200", 2**200),
    ],
)
def test_pip_objectives(read, text, value):
    model = read(f"min\n {text}\nst\n x + y >= 0\nend", "model.pip")
    assert evaluate(model, model.objective, x=2, y=3) == value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + y < 4", (None, 5, 4)),
        ("x + y =< 4", (None, 5, 4)),
        ("x => - 4", (-4, 2, None)),
        ("x<-4", (None, 2, -4)),
        ("x + 1 = 4", (4, 3, 4)),
        ("-1 <= 2 x - y <= 4", (-1, 1, 4)),
        ("4 >= x >= 1", (1, 2, 4)),
        ("4 <= x <= 1", (4, 2, 1)),
        ("-inf <= x <= 1", (None, 2, 1)),
        ("x <= 1e30", (None, 2, None)),
        ("[ x ^ 2 + x * y ] <= 1", (None, 10, 1)),
        ("[ x ^ 2 ] / 2 <= 1", (None, 2, 1)),
        (">= 3", (3, 0, None)),
        ("0 x = 3", (3, 0, 3)),
        ("2 <= -1", (None, 2, -1)),
        ("0 >= -1", (-1, 0, None)),
        ("3 <= 2 <= 1", (3, 2, 1)),
    ],
)
def test_rows(read, text, expected):
    model = read(f"min\n x + y\nst\n r: {text}\n x <= 9\nend")
    row = model.c["r"]
    assert (row.lb, evaluate(model, row.body, x=2, y=3), row.ub) == expected
    assert limits(model)["R2"] == (None, 9)


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("x FREE", (None, None)),
        ("-Infinity <= x <= +INF", (None, None)),
        ("-1e20 <= x <= 1e+30", (None, None)),
        ("x <= 9e19", (0, 9e19)),
        ("-2 <= x", (-2, None)),
        ("3 >= x", (0, 3)),
        ("3 >= x >= 1", (1, 3)),
        ("x = -2.5", (-2.5, -2.5)),
        ("x <= 1\n x <= 5", (0, 5)),
        ("x <= -1\n x >= -3", (-3, -1)),
        ("x free\n x <= -1", (None, -1)),
        ("-3 <= x <= 7\nbin\n x", (0, 1)),
        ("x = 1\nbin\n x\ngen\n x", (1, 1)),
    ],
)
def test_bounds(read, caplog, text, bounds):
    assert read(f"min\n x\nbounds\n {text}\nend").x["x"].bounds == bounds
    assert not caplog.records


def test_negative_upper_bound_keeps_the_default_lower_bound_and_warns(read, caplog):
    assert read("min\n x\nbounds\n x <= -1\nend").x["x"].bounds == (0, -1)
    assert "line 4: variable 'x' has a negative upper bound" in caplog.text


def test_unknown_integer_variables_warn_once(read, caplog):
    assert list(read("min\n x\ngen\n x\nBinarys\n y\nend").x) == ["x", "Binarys", "y"]
    assert len(caplog.records) == 1
    assert "line 5: variable 'Binarys' (and 1 more)" in caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x(1-y)", "'x(1' (and 1 more) has an unmatched parenthesis"),
        ("log(x)", "'log(x)' is a name and not a function"),
        ("x⁴", "'x⁴' has a superscript"),
        ("x + y;", "'y;' has a punctuation mark"),
        ("|x|", "'|x|' has a punctuation mark"),
        ("x #cost", "'#cost' has a punctuation mark"),
    ],
)
def test_mathematics_that_passes_for_a_name_warns(read, caplog, text, warning):
    read(f"min\n {text}\nst\n x + y >= 1\nend", "model.pip")
    assert f"line 2: variable {warning}" in caplog.text


def test_a_bound_on_a_misspelt_variable_warns(read, caplog):
    read("min\n x\nbounds\n X >= 1\nend")
    assert "line 4: variable 'X' is in no row" in caplog.text


@pytest.mark.parametrize(
    "name", ["x(1)", "exp(1)", "x[1,2]", "x[a-b,-1][2]", "e1", "_a.b#2", "größe"]
)
def test_variable_names(read, caplog, name):
    model = read(f"min\n 2 {name} + [2 {name}*{name}]/2\nbounds\n {name}<=3\nend")
    assert list(model.x) == [name]
    assert not caplog.records
    assert evaluate(model, model.objective, **{name: 3}) == 15


def test_names_spelled_like_keywords(read):
    model = read(
        "min\n x + gen + bin + end\nst\n max : x +\n gen >= 1\nbounds\n end free\n"
        "gen\n gen\n bin\nbin\n x\nend"
    )
    assert [v.domain for v in model.x.values()] == [pyo.Binary, *[pyo.Integers] * 2, pyo.Reals]
    assert model.x["end"].bounds == (None, None)
    assert limits(model) == {"max": (1, None)}


@pytest.mark.parametrize(
    "words",
    [
        ("MAXIMISE", "SUBJECT  TO", "BOUND", "INTEGERS", "BINARY", "END"),
        ("Maximum", "such that", "Bounds", "General", "Bin", "End"),
        ("  max", "  s.t.", "  bounds", "  gen", "  binaries", "semi-continuous\nsos\n  end"),
        ("max", "st.\nLazy Constraints 1\n", "bounds", "generals", "bin", "end"),
    ],
)
def test_keyword_spellings(read, words):
    model = read("{} x + y\n{} x + y <= 3\n{} x <= 2\n{} x\n{} y\n{}".format(*words))
    assert model.objective.sense == pyo.maximize
    assert limits(model) == {"R1": (None, 3)}
    assert [(v.domain, v.ub) for v in model.x.values()] == [(pyo.Integers, 2), (pyo.Binary, 1)]


def test_every_row_gets_its_own_name(read):
    model = read("min\nst\n x >= 1\n a: x >= 2\n a: x >= 3 a#2: x >= 4\n R1: x >= 5\n x >= 6\nend")
    assert list(model.c) == ["R1#2", "a", "a#3", "a#2", "R1", "R6"]
    assert [row.lb for row in model.c.values()] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    "text",
    [
        "5 Constant\nBounds\n Constant = 1",
        "5 ONE_VAR_CONSTANT\nbounds\n 1 <= ONE_VAR_CONSTANT <= 1",
        "5 ONE_VAR_CONSTANT\ns.t.\nc_e_ONE_VAR_CONSTANT:\nONE_VAR_CONSTANT = 1.0",
    ],
)
def test_placeholders_become_constants(read, text):
    model = read(f"min\n x + 1 + {text}\nend")
    assert (list(model.x), list(model.c)) == (["x"], [])
    assert evaluate(model, model.objective, x=2) == 8


def test_a_real_variable_may_be_called_constant(read):
    assert list(read("min\n Constant\nbounds\n Constant <= 1\nend").x) == ["Constant"]
