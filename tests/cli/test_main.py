"""What the commands share: JSON, files, Python models, terminals and pipes."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from pyomo_polycuts import power
from pyomo_polycuts.cli import certificates, console
from pyomo_polycuts.cli.main import main
from tests.support.case_files import case_path

CASE = str(case_path("pglib_opf_case5_pjm"))
MODEL = "Maximize\n v: [ 2 x * @y ] / 2\nst\n c: x + @y <= {}\nBounds\n x <= 2\n @y <= 2\nEnd\n"
SCRIPT = """import pyomo.environ as pyo
def make():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1], bounds=(1, 3))
    m.v = pyo.Objective(expr=-m.x[1] ** 2)
    return m
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.lp").write_text(MODEL.format(4))


@pytest.fixture
def run(capfd):
    def record(*arguments, code=0):
        assert main([*arguments, "--json"]) == code
        return json.loads(capfd.readouterr().out, parse_constant=pytest.fail)

    return record


@pytest.mark.parametrize("command", ["solve", "inspect", "transform", "opf", "switch", "study"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"example:\n  polycuts {command} " in capsys.readouterr().out


def test_solution_files_and_pictures(run):
    record = run("solve", "m.lp", "--solution", "s.json", "--plot", "p.png")
    assert (record["status"], record["values"]) == ("optimal", {"x": 2, "@y": 2})
    assert json.loads(Path("s.json").read_text()) == record
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    run("solve", "m.lp", "--solution", "s.sol")
    assert Path("s.sol").read_text() == "# Objective value = 4.0\nx 2.0\n@y 2.0\n"
    run("solve", "m.lp", "--solution", "s.csv")
    assert Path("s.csv").read_text().splitlines()[1:] == ['"x",2.0', '"\'@y",2.0']


def test_no_point(run):
    Path("m.lp").write_text(MODEL.format(-1))
    record = run("solve", "m.lp", "--solution", "s.sol", "--plot", "p.svg", code=1)
    assert (record["status"], record["bound"], record["values"]) == ("infeasible", None, None)
    assert not Path("s.sol").exists()


def test_inspect(run):
    assert run("inspect", "m.lp", "--plot", "t.svg")["tree_width"] == {"at_most": 1}
    assert "<svg" in Path("t.svg").read_text()


def test_a_switching_plan_can_be_solved_again(run):
    files = ["--solution", "s.json", "--plot", "g.pdf", "--plot-progress", "p.pdf"]
    plan = run("switch", CASE, "--max-open", "1", *files)
    assert plan["open_branches"] == ["5"]
    assert not power.read_case("s.json").data["elements"]["branch"]["5"]["in_service"]
    assert run("opf", "s.json")["objective"] == pytest.approx(plan["objective"])
    assert Path("g.pdf").stat().st_size and Path("p.pdf").stat().st_size


def test_study(run):
    record = run("study", CASE, "--scale", "1", "9")
    assert record["counts"] == {"feasible": 1, "infeasible": 1}
    assert record["scenarios"][1]["bound"] is None


@pytest.mark.parametrize(
    ("ending", "arguments"),
    [
        ("import os; print('a'); os.write(1, b'b'); m = make()", []),
        ("build_model = make\nif __name__ == '__main__': 1 / 0", []),
        ("", ["--model", "make"]),
        ("a, b = make(), pyo.ConcreteModel()", ["--model", "a"]),
    ],
)
def test_python_files(run, ending, arguments):
    Path("m.py").write_text(SCRIPT + ending)
    assert run("solve", "m.py", *arguments)["values"] == {"x[1]": 3}


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("1 / 0", "m.py, line 7: ZeroDivisionError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("", "defines no Pyomo model"),
        ("a, b = make(), make()", "the models a, b"),
        ("model = pyo.AbstractModel()", "abstract"),
        ("def build_model(size): pass", "size"),
    ],
)
def test_mistakes_in_python_files(run, ending, message):
    Path("m.py").write_text(SCRIPT + ending)
    assert message in run("solve", "m.py", code=2)["error"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve absent.lp --solution no/s.sol", "no folder"),
        ("solve absent.lp --plot p.bmp", ".png"),
        (f"solve absent.lp --plot {'p' * 300}.png", "too long"),
        ("opf absent.json --solution absent.json", "is an input"),
        ("switch absent.m --plot p.png --plot-progress p.png", "also the file of --plot"),
        ("study absent.m --output .", "is a folder"),
    ],
    ids=range(6),
)
def test_outputs_are_checked_before_anything_is_read(run, arguments, message):
    assert message in run(*arguments.split(), code=2)["error"]


def test_missing_matplotlib(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    error = run("solve", "absent.lp", "--plot", "p.png", code=2)["error"]
    assert "pip install matplotlib" in error


@pytest.fixture
def ctrl_c():
    """A function that presses it."""
    return lambda *_: signal.raise_signal(signal.SIGINT)


def test_ctrl_c_before_the_search(run):
    Path("m.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    assert run("solve", "m.py", "--solution", "s.sol", code=130) == {"error": "Interrupted."}
    assert not Path("s.sol").exists()


def test_ctrl_c_in_a_study_keeps_the_finished_rows(run, ctrl_c, monkeypatch):
    monkeypatch.setattr(console, "report", ctrl_c)
    run("study", CASE, "--scale", "1", "1.1", "-o", "s.csv", code=130)
    assert len(Path("s.csv").read_text().splitlines()) == 2


def test_ctrl_c_in_the_search_gives_the_best_so_far(run, ctrl_c, monkeypatch):
    presses = [ctrl_c]

    def observe(_, now):
        if now.status == "feasible" and presses:
            presses.pop()()

    monkeypatch.setattr(certificates.GridRun, "observe", observe)
    record = run("opf", CASE)
    assert (record["status"], record["interrupted"]) == ("feasible", True)


def test_a_closed_pipe_is_quiet_and_matplotlib_is_not_loaded():
    reader, writer = os.pipe()
    os.close(reader)
    code = (
        "import sys, pyomo_polycuts.plot; from pyomo_polycuts.cli.main import main;"
        "code = main(['solve', 'm.lp']); assert 'matplotlib' not in sys.modules; sys.exit(code)"
    )
    done = subprocess.run([sys.executable, "-c", code], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_pipe_gets_plain_lines(capfd):
    assert main(["solve", "m.lp"]) == 0
    assert not {"\r", "\x1b"} & set("".join(capfd.readouterr()))


def test_a_terminal_gets_a_line_that_is_erased(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            if self.getvalue().endswith("s] 1 of 2"):
                drawn.set()

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    with console.live("study"):
        console.report("1 of 2")
        assert drawn.wait(60)
        print("row")
    assert "1 of 2\r\x1b[Krow\n" in terminal.getvalue()
