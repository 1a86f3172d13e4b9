"""``polycuts inspect``."""

import re

import pytest

from pyomo_polycuts.cli.main import main

PATH = "Minimize\n cost: x y - y z\nSubject To\n pair: x + y = 1\n{}\nEnd\n"


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(text):
        path = tmp_path / "model.pip"
        path.write_text(text)
        assert main(["inspect", str(path)]) == 0
        return dict(re.split(r"  +", line) for line in capsys.readouterr().out.splitlines())

    return run


def test_a_binary_model(inspect):
    lines = inspect(PATH.format("Binaries\n x y z"))
    assert re.fullmatch("up to [678] variables", lines.pop("LP, exact"))
    assert lines == {
        "Variables": "3 (3 binary)",
        "Constraints": "1 (1 equality)",
        "Terms": "4",
        "Degree": "2",
        "Tree-width": "at most 1",
        "Method": "dynamic programming",
    }


def test_the_lp_of_a_continuous_model_grows_with_the_accuracy(inspect):
    lines = inspect(PATH.format("Bounds\n z <= 1"))
    texts = [lines[f"LP, epsilon {epsilon}"] for epsilon in (0.1, 0.01, 0.001)]
    sizes = [float(text.split()[2].replace(",", "")) for text in texts]
    assert sizes[0] < sizes[1] < sizes[2]
    assert lines["Method"] == "branch-and-cut"


def test_missing_bounds_are_named(inspect):
    assert re.match(r"none\. .*\bz\b", inspect(PATH.format(""))["LP"])


def test_a_long_row(inspect):
    row = " + ".join(f"x{j}" for j in range(100))
    lines = inspect(f"Minimize\n cost: x0 x1\nSubject To\n all: {row} <= 1\nEnd\n")
    assert lines["Tree-width"].startswith("at least 99")


def test_a_model_without_variables(inspect):
    assert inspect("Minimize\nEnd\n")["Variables"] == "0"


def test_a_missing_file(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "absent.lp")]) == 2
    assert "absent.lp" in capsys.readouterr().err
