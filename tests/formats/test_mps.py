import random
import re
from contextlib import suppress

import highspy
import pytest

from pyomo_polycuts import PolycutsError, read_model
from tests.support.comparing import mutants, optimum

SAMPLE = """* A comment
NAME          two words
OBJSENSE
    MAX
ROWS
 N  cost
 N  unused
 L  below
 G  above
 E  up
 E  down
 L  switched
LAZYCONS
 L  lazy
COLUMNS
    x         cost               1.5   below                1
    x         up                   1   unused               9
    MARKER    'MARKER'                 'INTORG'
    n         cost                 2   above                1
    z         cost                -1   down                 1
    MARKER    'MARKER'                 'INTEND'
    s         lazy                 1   switched             1
RHS
    rhs       cost                -7   below                4
    rhs       above                1   up                   1
    rhs       lazy                 6   switched             3
RANGES
    range     below               -2   above                3
    range     up                   2   down                -2
BOUNDS
 MI bound     x
 UP bound     x                  1D1
 UI bound     n                    8
 LO bound     s                    2
 SC bound     s                    5
SOS
 S2 set
    x                              2
    s                              1
QUADOBJ
    x         x                    4
    x         n                    3
QCMATRIX      lazy
    x         s                  0.5
    s         x                  0.5
INDICATORS
 IF switched  z                    1
ENDATA"""
SMALL = "NAME\nROWS\n N o\n L r\nCOLUMNS\n x o 1 r 1\n y o 1\n{}\nENDATA\n"


@pytest.mark.parametrize(
    ("text", "x"),
    [
        (SAMPLE, "x"),
        (re.sub(" +", "\t", SAMPLE), "x"),
        (re.sub(r"(?m)^ +", "", SAMPLE), "x"),
        (re.sub(r" (rhs|range|bound) ", " ", SAMPLE), "x"),
        (SAMPLE.replace("OBJSENSE\n   ", "OBJSENSE").replace("N  cost", "N  cost $ money"), "x"),
        (SAMPLE.replace(" x  ", " x 1").replace(" x\n", " x 1\n"), "x 1"),
    ],
    ids=["fixed", "tabs", "not indented", "no set names", "remark", "spaces in names"],
)
def test_every_section(read, caplog, text, x):
    model = read(text, "model.mps")
    assert {name: each.bounds for name, each in model.x.items()} == {
        x: (None, 10),
        "n": (0, 8),
        "z": (0, 1),
        "s": (0, 5),
    }
    assert [each.is_integer() for each in model.x.values()] == [False, True, True, False]
    model.x.set_values({x: 2, "n": 3, "z": 1, "s": 5})
    assert (model.objective(), model.objective.is_minimizing()) == (15 + 8 + 18, False)
    assert {name: (row.lb, row(), row.ub) for name, row in model.c.items()} == {
        "below": (2, 2, 4),
        "above": (1, 3, 4),
        "up": (1, 2, 3),
        "down": (-2, 1, 0),
        "switched": (None, 2, 0),
        "lazy": (None, 15, 6),
    }
    assert [each.index() for each in model.sos2["set"].variables] == ["s", x]
    assert list(model.nonzero) == ["s"] and not caplog.text


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ\n x x 2\n y x 3",
        "QSECTION o\n x x 2\n x y 3",
        "QMATRIX\n x x 2 y 3\n y x 3",
        "QCMATRIX o\n x x 0.5\n x x 0.5\n x y 1.5\n y x 1.5",
    ],
)
def test_each_quadratic_section_has_its_factors(read, section):
    model = read(SMALL.format(section), "model.qps")
    model.x.set_values({"x": 2, "y": 5})
    assert model.objective() == 7 + 4 + 30


@pytest.mark.parametrize(
    ("text", "bounds", "warning"),
    [
        ("BOUNDS\n UP b x -1", (None, -1), "negative upper bound"),
        ("BOUNDS\n UP b x -1\n LO b x -3", (-3, -1), ""),
        ("BOUNDS\n UP b x 1e30\n LO b x -Inf", (None, None), ""),
        ("BOUNDS\n BV x 1", (0, 1), ""),
        ("BOUNDS\n FX b x 1\n BV b x", (1, 1), ""),
        ("BOUNDS\n FX b x 0\n BV b x", (0, 0), ""),
        ("BOUNDS\n LO b x 1\n BV b x", (1, 1), ""),
        ("BOUNDS\n UP b x 0\n BV b x", (0, 0), ""),
        ("BOUNDS\n MI b x\n UI b x 5\n BV b x", (0, 1), ""),
        ("BOUNDS\n UP b x -1\n BV b x", (0, -1), ""),
        ("BOUNDS\n BV b x\n UP b x 1", (0, 1), ""),
        ("BOUNDS\n BV b x\n FX b x 1", (1, 1), "x: a bound is stated twice"),
        ("BOUNDS\n BV b x\n UP b x 5", (0, 1), "x: a bound is stated twice"),
        ("BOUNDS\n BV b x\n FR b x", (0, 1), "x: a bound is stated twice"),
        ("BOUNDS\n FX b x 2\n PL b x", (2, None), "x: a bound is stated twice"),
        ("BOUNDS\n UP b x 2\n MI b x", (None, 2), ""),
        ("ENDATA\nIMPORTANCES\nx 2", (0, None), "after 'ENDATA' is skipped"),
        ("BOUNDS\n UP b x 1\n UP other x 2", (0, 1), "only the first"),
        ("BOUNDS\n UP b X 1", (0, None), "X: only under BOUNDS"),
    ],
)
def test_bounds(read, caplog, text, bounds, warning):
    assert read(SMALL.format(text), "model.mps").x["x"].bounds == bounds
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize("heading", ["LAZYCONS", "LAZYCONS 2", "LAZYCONS 3", "USERCUTS 1"])
def test_lazy_rows_of_any_level_are_rows(read, heading):
    text = SMALL.format(" y late 2\nRHS\n b late 6").replace("COL", f"{heading}\n G late\nCOL")
    model = read(text, "model.mps")
    row = model.c["late"]
    assert (row.lb, str(row.body), row.ub) == (6, "2.0*x[y]", None)


def test_a_row_may_be_called_marker(read):
    text = SMALL.format(" m 'MARKER' 'INTORG'\n n 'MARKER' 2").replace("COL", " L 'MARKER'\nCOL")
    model = read(text, "model.mps")
    assert model.x["n"].is_binary() and str(model.c["'MARKER'"].body) == "2.0*x[n]"


def test_pulps_comment_gives_the_sense(read):
    assert not read("*SENSE:Maximize\n" + SMALL.format(""), "a.mps").objective.is_minimizing()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" y q 1", "8: there is no row 'q'"),
        (" y o 2", "8: 'y' has two entries"),
        (" z o 1,5", "8: found '1,5'"),
        (" z o nan", "8: .*finite number"),
        ("RHS\n b r 1\n b r 2", "10: row 'r' is in RHS twice"),
        ("RHS\n b r -1e30", ".*infinite side of row 'r'"),
        ("BOUNDS\n XX b x 1", "9: there is no type of bound"),
        ("QMATRIX\n x y 1", "10: .*not symmetric"),
        ("QUADOBJ\n x y 1\n y x 1", "11: .*both orders"),
        ("INDICATORS\n IF r y 1", ".*'y' is not binary"),
        ("INDICATORS\n FF r y 1", "9: only indicators of the type IF"),
        ("GENCONS", "8: general constraints"),
        ("NLCONS", "8: nonlinear constraints"),
        ("NLOBJ", "8: a nonlinear objective"),
        ("PWLNAM", "8: piecewise-linear"),
        ("SCENARIOS 2", "8: scenarios"),
        ("ENDATA\nQMATRIX", "9: there is text after"),
        ("ENDATA\nNAME again\nQUADOBJ\n x x 1", "10: there is text after.*QUADOBJ"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(PolycutsError, match=f"model.mps, line {message}"):
        read(SMALL.format(text), "model.mps")


def test_every_truncation_is_refused(read):
    for length in range(len(SAMPLE)):
        with pytest.raises(PolycutsError):
            read(SAMPLE[:length], "model.mps")


def test_mutated_files_load_or_are_refused(read):
    pieces, loaded = re.findall(rb"\s+|\S+", SAMPLE.encode()), 0
    extras = [b"", b"1e999", b"-1e30", b"1e308", b"nan", b"\xff", b"$", b":", b"OBJNAME", b"\n"]
    for mutant in mutants(pieces, extras, random.Random(0), 1000):
        with suppress(PolycutsError):
            read(mutant, "model.mps")
            loaded += 1
    assert 20 < loaded < 980


@pytest.mark.parametrize(
    "text",
    [
        "min\n - x + [ 2 x^2 + 2 x * y + 4 y^2 ]/2 + 3\nst\n c: x + y >= 1\nbounds\n y free\nend",
        "max\n - x - y + k + 2\nst\n c: x + y >= 0.5\n d: k <= 7.5\nbounds\n 2 <= x <= 4\n"
        " 1 <= y <= 3\ngeneral\n y k\nsemi\n x y\nend",
    ],
    ids=["quadratic", "semi-integer"],
)
def test_files_written_by_highs(tmp_path, text):
    source, path, highs = tmp_path / "source.lp", tmp_path / "highs.mps", highspy.Highs()
    source.write_text(text)
    highs.silent()
    highs.readModel(str(source))
    highs.writeModel(str(path))
    highs.run()
    expected = pytest.approx(highs.getObjectiveValue(), abs=1e-4)
    assert optimum(read_model(path), tmp_path) == expected
