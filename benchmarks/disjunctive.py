"""Disjunctive models as written, beside the same after ``gdp.bigm`` and after ``gdp.hull``.

    python benchmarks/disjunctive.py [--seeds N] [--seconds S] [NAME ...]

A time includes the transformation, and is the geometric mean over the seeds. A solve that does not
close its gap counts with its time limit.
"""

import argparse
import runpy
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from disjunctive_models import MODELS
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_polycuts  # noqa: F401  (registers the solver)

FORMS = (None, "gdp.bigm", "gdp.hull")
#: The model as written may take this multiple of the better transformation's time.
TARGET = 1.5


def depot(seed: int) -> pyo.ConcreteModel:
    example = Path(__file__).parents[1] / "examples" / "disjunctive.py"
    return runpy.run_path(str(example))["build_model"]()


def timed(model: pyo.ConcreteModel, form: str | None, seconds: float) -> tuple[float, float, float]:
    """The time, the bound and the best value."""
    start = time.perf_counter()
    if form is not None:
        pyo.TransformationFactory(form).apply_to(model)
    results = SolverFactory("polycuts").solve(model, time_limit=seconds)
    best = np.inf if results.incumbent_objective is None else results.incumbent_objective
    return time.perf_counter() - start, results.objective_bound, best


def compare(build: Callable[[int], pyo.ConcreteModel], seeds: int, seconds: float) -> float:
    """Print a line for a kind of model, and return its ratio. The forms must agree."""
    runs = np.array(
        [[timed(build(seed), form, seconds) for form in FORMS] for seed in range(seeds)]
    )
    bounds, values = runs[:, :, 1].max(axis=1), runs[:, :, 2].min(axis=1)
    if (bounds > values + 1e-4 * np.maximum(1, np.abs(values))).any():
        raise SystemExit(f"{build.__name__}: the bounds {bounds} pass the values {values}")
    own, *others = np.exp(np.log(runs[:, :, 0]).mean(axis=0))
    cells = "".join(f"{mean:10.3f} s" for mean in (own, *others))
    print(f"{build.__name__:20}{cells}{own / min(others):8.2f}", flush=True)
    return float(own / min(others))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the models with these names")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    chosen = [b for b in (depot, *MODELS) if not options.names or b.__name__ in options.names]
    for form in FORMS:  # loads the libraries
        timed(MODELS[3](0), form, 1)
    print(f"{'':20}{'as written':>12}{'gdp.bigm':>12}{'gdp.hull':>12}{'ratio':>8}")
    worst = max(compare(build, options.seeds, options.seconds) for build in chosen)
    print(f"Worst ratio {worst:.2f} (target {TARGET})")


if __name__ == "__main__":
    main()
