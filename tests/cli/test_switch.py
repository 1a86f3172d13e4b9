import re

import pytest

from pyomo_polycuts.cli.main import main
from tests.support.case_files import AWKWARD, case_path

CASE = str(case_path("pglib_opf_case5_pjm"))


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_the_plan_the_saving_and_the_gap(jobs, capsys):
    assert main(["switch", CASE, "--max-open", "2", "--jobs", jobs]) == 0
    out = capsys.readouterr().out
    for line in (r"  5 +bus 3 to bus 4", r"Saving +2,377\.86 \(13\.548%\)"):
        assert re.search(line, out)
    figures = re.search(r"Cost +(\S+)\nBound +(\S+)\nGap +(\S+)%", out.replace(",", ""))
    cost, bound, gap = map(float, figures.groups())
    assert gap == pytest.approx(100 * (cost - bound) / cost, abs=1e-3)
    assert 0 <= gap < 1.2


def test_every_kind_of_element(tmp_path, capsys):
    (tmp_path / "case.m").write_text(AWKWARD)
    assert main(["switch", str(tmp_path / "case.m"), "--allow-islands"]) == 0
    assert "Branches to open" in capsys.readouterr().out


def test_no_feasible_plan(capsys):
    assert main(["switch", CASE, "--allow-islands", "--min-open", "6"]) == 1
    assert "proven infeasible" in capsys.readouterr().out


def test_an_unknown_candidate(capsys):
    assert main(["switch", CASE, "--candidates", "1, 77"]) == 2
    assert "'77'" in capsys.readouterr().err
