"""The ``polycuts`` command."""

import json

import pytest

from pyomo_polycuts import __version__
from pyomo_polycuts.cli.main import main

MODEL = """Maximize
 area: [ 2 x * y ] / 2
Subject To
 share: x + y <= {total}
Bounds
 x <= 2
 y <= 2
End
"""


@pytest.fixture
def command(tmp_path):
    def run(*arguments, total=4):
        path = tmp_path / "model.lp"
        path.write_text(MODEL.format(total=total))
        return main(["solve", str(path), *arguments])

    return run


def test_solve_prints_the_log_and_the_values(command, capsys):
    limits = ["--time-limit", "60", "--node-limit", "1", "--threads", "1", "--rel-gap", "1e-3"]
    assert command("--values", "--cuts", "psd,minor", *limits) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "Status  optimal within the gap" in lines
    assert lines[-2:] == ["x = 2", "y = 2"]


def test_explain_names_the_conflict_as_the_file_does(command, capsys):
    assert command("--explain", total=-1) == 1
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "share x + y <= -1.0 off by 1" in lines and "lower bound y >= 0 off by 1" in lines
    assert command("--explain", "--json", total=-1) == 1
    assert json.loads(capsys.readouterr().out)["conflict"] == {
        "constraints": ["share"],
        "bounds": [["x", "lower"], ["y", "lower"]],
        "irreducible": True,
    }
    assert command("--explain") == 0


def test_no_point(command, capsys):
    assert command(total=-1) == 1
    assert "infeasible" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "total", "word"),
    [(["--cuts", "gomory"], 4, "gomory"), (["--time-limit=-1"], 4, "time_limit"), ([], "<", "4")],
)
def test_bad_input(command, capsys, arguments, total, word):
    assert command(*arguments, total=total) == 2
    assert word in capsys.readouterr().err


def test_missing_file(tmp_path, capsys):
    assert main(["solve", str(tmp_path / "absent.lp")]) == 2
    assert "absent.lp" in capsys.readouterr().err


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert __version__ in capsys.readouterr().out
