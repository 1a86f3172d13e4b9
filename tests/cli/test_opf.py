import json
import math
import re
import sys

import pytest
from egret.data.model_data import ModelData

from pyomo_polycuts import power
from pyomo_polycuts.cli.main import main
from tests.support.case_files import AWKWARD, case_path, read_text


def test_progress_and_summary(capsys):
    assert main(["opf", str(case_path("pglib_opf_case5_pjm")), "--method", "soc"]) == 0
    out = capsys.readouterr().out
    for line in (r"\d +soc ", r"Cost +17,551\.89", r"Gap +14\.5\d+%", r"branch rating +1 \(6\)"):
        assert re.search(line, out)


def test_every_kind_of_element(tmp_path, capsys):
    (tmp_path / "case.m").write_text(AWKWARD)
    assert main(["opf", str(tmp_path / "case.m")]) == 0
    assert "DC line flow" in capsys.readouterr().out


def test_the_solution_is_strict_json_with_its_infinite_limits(tmp_path):
    source, output = str(tmp_path / "case.json"), tmp_path / "solved.json"
    md = read_text(tmp_path)
    md.data["system"].update(model_name='a" NaN \\', note="-Infinity", unknown=math.nan)
    md.write(source)  # With the word Infinity.
    assert main(["opf", source, "--method", "soc", "--solution", str(output)]) == 0
    strict = json.loads(output.read_text(), parse_constant=pytest.fail)
    for data in (strict, ModelData.read(str(output)).data, power.read_case(output).data):
        generator, system = data["elements"]["generator"]["1"], data["system"]
        assert (generator["q_min"], generator["q_max"]) == (-math.inf, math.inf)
        assert (system["model_name"], system["note"]) == ('a" NaN \\', "-Infinity")
        assert system["unknown"] is None


def test_an_infeasible_case(tmp_path, capsys):
    text = case_path("case9").read_text() + "\nmpc.bus(:, 3) = 9 * mpc.bus(:, 3);\n"
    (tmp_path / "case.m").write_text(text)
    assert main(["opf", str(tmp_path / "case.m")]) == 1
    assert "proven infeasible" in capsys.readouterr().out


def test_a_case_without_costs(capsys):
    assert main(["opf", str(case_path("case4gs"))]) == 2
    assert "mpc.gencost" in capsys.readouterr().err


def test_missing_egret(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "egret.data.model_data", None)
    assert main(["opf", "case9.m"]) == 2
    assert "pip install gridx-egret" in capsys.readouterr().err
