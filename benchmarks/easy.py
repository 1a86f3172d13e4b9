"""Whole calls of ``solve`` in a warm process, beside SCIP: on easy files, and in a sweep.

python benchmarks/easy.py FILE ...
"""

import argparse
import statistics
import sys
import time
from pathlib import Path

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

import pyomo_polycuts

#: A model is easy if SCIP solves it within the first limit. polycuts gets the second.
EASY_SECONDS, OUR_SECONDS = 0.5, 3.0


def timed(solver: str, model: pyo.ConcreteModel, limit: float) -> float:
    """The seconds of a solve, or the limit if the gap stays open."""
    started = time.perf_counter()
    results = SolverFactory(solver).solve(
        model,
        time_limit=limit,
        rel_gap=1e-4,
        abs_gap=1e-6,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    is_solved = results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
    return time.perf_counter() - started if is_solved else limit


def tank(volume: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.floor, model.height = pyo.Var(bounds=(0.5, 20)), pyo.Var(bounds=(0.5, 20))
    model.holds = pyo.Constraint(expr=model.floor * model.height >= volume)
    model.cost = pyo.Objective(expr=4 * model.floor**0.7 + 2 * model.height)
    return model


def sweep(solver: str) -> float:
    """The mean seconds of a solve, after one that loads the libraries."""
    return statistics.mean(
        [timed(solver, tank(volume), OUR_SECONDS) for volume in range(9, 60)][1:]
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    files = parser.parse_args().files
    ours, theirs = sweep("polycuts"), sweep("scip_direct")
    print(f"{'A sweep on two variables':32}{1e3 * ours:8.1f} ms, SCIP {1e3 * theirs:8.1f} ms")
    sweep_share, shares = ours / theirs, []
    for path in files:
        model = pyomo_polycuts.read_model(path)
        if (theirs := timed("scip_direct", model, EASY_SECONDS)) < EASY_SECONDS:
            shares.append((ours := timed("polycuts", model, OUR_SECONDS)) / theirs)
            print(f"{path.name:32}{1e3 * ours:8.1f} ms, SCIP {1e3 * theirs:8.1f} ms", flush=True)
    share = statistics.geometric_mean(shares or [sweep_share])
    if shares:
        print(f"{share:.2f} of SCIP's time, as the geometric mean over {len(shares)} easy models")
    return int(max(share, sweep_share) > 1)


if __name__ == "__main__":
    sys.exit(main())
