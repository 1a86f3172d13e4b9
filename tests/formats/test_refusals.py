import random
import re
from contextlib import suppress

import pytest

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.models.reader import read_model
from tests.support.comparing import mutants

SAMPLE = """Maximize
 obj: 2 x(1) - y + [ x(1) ^ 2 - 4 x(1) * y ] / 2 + 3 Constant
Subject To
 a: -1 <= x(1) + z[1,2] <= 4
 [ y * y ] >= 1.5e-1
 a: 0 = 0
 i: z[1,2] = 1 -> y <= 2
Bounds
 -inf <= y <= 3
 x(1) free
 Constant = 1
Binaries
 z[1,2]
Semi-Continuous
 y
SOS
 s: S2:: y:1 x(1):2
End"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SOS\n s: S3:: x:1 y:2", "line 5: .*expected an SOS"),
        ("SOS\n s: S2:: x:1 y:1", "line 5: the SOS 's' has equal weights"),
        ("SOS\n S1:: x:1 x:2", "line 5: an SOS has a variable twice"),
        ("SOS\n s: S1:: x y", "line 5: .*the members of the SOS"),
        ("General Constraints\n g: x = MAX ( y , 1 )", "line 5: general constraints"),
        ("PWLObj\n x: (0, 0) (1, 1)", "line 5: piecewise-linear"),
        ("Scenario one", "line 4: scenarios"),
        ("Maximize\n y", "line 4: multiple objectives"),
        (" c: y = 1 -> x <= 3", "line 5: the indicator 'y' is not binary"),
        (" c: y = 2 -> x <= 3", "line 4: .*0 or 1"),
        (" c: y = 1 <-> x <= 3", "line 4: only indicators of the form"),
        (" c: y = 1 <- x <= 3", "line 4: only indicators of the form"),
        (" c: x >= 2 y\n + x <= 3", "line 4: found 'y', but expected the end of the row"),
        (" c: x >= y", "line 4: found 'y', but expected a number"),
        (" c: x y >= 1", "line 4: found 'y', but expected an operator"),
        (" c: 1,5 x >= 1", "line 4: found ','"),
        (" c: x − y >= 1", "line 4: found '−'"),
        (" c: x² >= 1", "line 4: found '²'"),
        (" c: x / 2 >= 1", "line 4: found '/'"),
        (" c: [ x ^ 2 >= 1", "line 4: .*closing ']'"),
        (" c: 1 <= x >= 0", "line 4: the comparisons disagree"),
        (" c: x ^ 0.5 >= 1", "line 4: .*whole, non-negative exponent"),
        (" c: x ^ -1 >= 1", "line 4: .*whole, non-negative exponent"),
        (" c: x ^ 1e999 >= 1", "line 4: .*degree is above the limit of 200"),
        (" c: x ^ 150 * y ^ 51 >= 1", "line 4: .*degree is above the limit of 200"),
        (" c: 1e999 x >= 1", "line 4: a coefficient is too large"),
        (" c: x + NaN >= 1", "line 4: .*finite number"),
        ("Bounds\n x >= 1e30", r"line 5: the lower limit is \+inf"),
        (" c: x >= 1\n <= 5", "line 5: found '<=', but expected a new row"),
        (" c: x >= 1\nBounds:\n -5 <= y <= 5", "line 5: 'Bounds:' would name a row"),
        ("Bounds\n 0 <= x, y <= 1", "line 5: 'x,' would be a new variable"),
        ("Bounds\n 0 <= x,y <= 1", "line 5: 'x,y' would be a new variable"),
        ("Bounds\n 0 <= x y <= 1", "line 5: .*a bound has one variable"),
        ("Binaries\n x, y", "line 5: 'x,' would be a new variable"),
        (" c: x >= 1 // note", "line 4: .*Comments start with a backslash"),
        (" c: x/2 >= 1", "line 4: 'x/2' may be a name or a division"),
        ("Nonlinear Objective\n( EXP , -1 , -1 )", "line 5: .*nonlinear objective"),
        ("Nonlinear Constraints\n n: ( SIN , -1 , -1 )", "line 5: nonlinear constraints"),
        ("End\nBinaries\n y", "line 5: there is text after 'End'"),
        ("End\n c: x >= 1", "line 5: there is text after 'End'"),
    ],
)
def test_messages_give_file_line_and_cause(read, text, message):
    with pytest.raises(PolycutsError, match=f"model.lp, {message}"):
        read(f"Minimize\n x + y\nSubject To\n{text}\nEnd\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\\ only a comment", "holds no model"),
        ("max: 3 x;", "expected 'Minimize' or 'Maximize'"),
        ("Minimize multi-objectives\n a: Priority=1\n x\nEnd", "line 1: multiple objectives"),
        ("min\n [ x ^ 2 ]\nend", "line 2: brackets in the objective"),
        ("min\n x\nst\n x >= 1\n", "line 4: the file stops before its 'End'"),
    ],
)
def test_malformed_files(read, text, message):
    with pytest.raises(PolycutsError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent.lp", "cannot open"), ("a\0.lp", "cannot open"), ("a.txt", "unknown file type")],
)
def test_bad_paths(tmp_path, name, message):
    with pytest.raises(PolycutsError, match=message):
        read_model(tmp_path / name)


def test_every_truncation_is_refused(read):
    assert len(read(SAMPLE).c) == 4
    for length in range(len(SAMPLE)):
        with pytest.raises(PolycutsError):
            read(SAMPLE[:length])


@pytest.mark.parametrize("name", ["model.lp", "model.pip"])
def test_mutated_files_load_or_are_refused(read, name):
    generator = random.Random(0)
    pieces = re.findall(rb"\s+|\S+", SAMPLE.encode())
    extras = [b"", b"1e999", b"nan", b"\xff", b"\\", b":", b"->", b"sos", b"0", b"\n"]
    loaded = 0
    for mutant in mutants(pieces, extras, generator, 1000):
        with suppress(PolycutsError):
            read(mutant, name)
            loaded += 1
    assert 20 < loaded < 980


@pytest.mark.parametrize(
    "text", ["x + y # the cost", "x + y\n% rows\nst\n x >= 1", "x\nst\n x != 3", "x\nst\n x ~= 3"]
)
def test_marks_of_other_languages_are_not_multiplied(read, text):
    with pytest.raises(PolycutsError, match="expected an operator or the name"):
        read(f"min\n {text}\nend", "model.pip")
