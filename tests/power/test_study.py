import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from itertools import count, islice

import pytest
from distributed import Client, LocalCluster

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.cli.main import main
from pyomo_polycuts.power import Scenario, certify_acopf, certify_study, read_case, read_scenarios
from tests.support.case_files import case_path
from tests.support.studies import outcomes

CASE = case_path("pglib_opf_case5_pjm")


@pytest.fixture
def md():
    return read_case(CASE)


def test_a_scenario_equals_the_case_changed_by_hand(md):
    before = deepcopy(md.data)
    changes = {"p_load": {"load_2": 200}, "branches_out": ["4"], "generators_out": ["1"]}
    scenario = Scenario("mixed", scale=0.8, **changes)
    (row,) = certify_study(md, [scenario], reuse_cuts=False, solutions=True)
    assert md.data == before
    elements = md.data["elements"]
    for load in elements["load"].values():
        load.update(p_load=0.8 * load["p_load"], q_load=0.8 * load["q_load"])
    elements["load"]["load_2"]["p_load"] = 200
    elements["branch"]["4"]["in_service"] = elements["generator"]["1"]["in_service"] = False
    expected = certify_acopf(md, "soc")
    assert row.certificate.lower_bound == pytest.approx(expected.lower_bound)
    assert row.certificate.solution.data["system"]["total_cost"] == pytest.approx(
        expected.upper_bound
    )


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (-1, "'scale' cannot be -1"),
        (None, "'scale' cannot be None"),
        ("absent.m", "cannot open"),
        (Scenario("x", branches_out=[1]), "No branch 1 is in service"),
        (Scenario("x", generators_out="12"), "list of names"),
        (Scenario("x", q_load={"2": 1}), "No load '2'"),
        (Scenario("x", p_load={"load_2": float("nan")}), "load_2"),
        (Scenario("x", p_load={"load_2": None}), "None for 'load_2'"),
    ],
)
def test_a_bad_scenario_is_a_row(md, bad, message):
    first, second = certify_study(md, [bad, 9], reuse_cuts=False)
    assert first.certificate is None and message in first.error
    assert second.certificate.status == "infeasible"


@pytest.mark.parametrize("options", [{"method": "x"}, {"executor": 2}, {"scenarios": "a.csv"}])
def test_bad_options_are_refused_at_the_call(md, options):
    with pytest.raises(PolycutsError):
        certify_study(md, **{"scenarios": [1]} | options)


def test_scenarios_from_csv(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text("name,scale,p_load:a,branches_out,case\npeak,1.1,5,1; 2,\n\n,,,,x.m\n")
    assert read_scenarios(path) == [
        Scenario("peak", scale=1.1, p_load={"a": 5}, branches_out=("1", "2")),
        Scenario("line 4", case=tmp_path / "x.m"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no scenario"),
        ("scales\n1", "line 1: there is no column"),
        ("scale,scale\n1,1", "twice"),
        ("scale\n1\nhigh", "line 3: scale is 'high'"),
        ("scale\n1,2", "line 2: the row has 2 cells"),
        ('name\n"open', "Correct the row"),
    ],
)
def test_malformed_csv(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(PolycutsError, match=message):
        read_scenarios(tmp_path / "s.csv")


def test_an_endless_study_draws_few_scenarios_ahead(md):
    drawn = count()
    with ThreadPoolExecutor(2) as executor:
        rows = certify_study(md, (1.0 for _ in drawn), executor=executor)
        assert all(row.certificate for row in islice(rows, 3))
        rows.close()
    assert next(drawn) <= 7


def test_a_dask_cluster_that_loses_a_worker_matches_the_serial_run(md, tmp_path, capsys):
    scenarios = [0.7 + k / 50 for k in range(14)] + ["absent.m", CASE]
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    )
    with cluster, Client(cluster) as client:
        pids = client.run(os.getpid)
        running = certify_study(md, scenarios, executor=client.get_executor())
        rows = list(islice(running, 3))
        busiest = max(held := client.processing(), key=lambda worker: len(held[worker]))
        os.kill(pids[busiest], signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
        rows += running
        assert pids[busiest] not in client.run(os.getpid, on_error="ignore").values()
        arguments = ["study", str(CASE), "--scale", "1", "--scheduler", cluster.scheduler_address]
        assert main(arguments) == 0
    assert "17551.89" in capsys.readouterr().out
    assert outcomes(rows) == outcomes(certify_study(md, scenarios))
    assert [row.name for row in rows if row.error] == ["absent.m"]


def test_dask_is_not_imported_unless_asked_for():
    code = (
        "import sys; from pyomo_polycuts.cli.main import main;"
        f"main(['study', {str(CASE)!r}]);"
        "sys.exit(bool({'dask', 'distributed'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
