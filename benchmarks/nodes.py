"""The time of a node of the LP tree, beside another checkout or with HiGHS as the LP solver.

The tree runs alone, and the time of the root and of the heuristics is left out. Each run has a
process of its own, whose peak memory is shown. The other checkout must have been built in place,
with ``python setup.py build_ext --inplace``.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import patch

CHECKOUT = Path(__file__).resolve().parents[1]


def measure(path: str, seconds: float, gap: float, uses_highs: bool) -> dict[str, float]:
    """Runs in the child process. It uses only what the earlier releases have too."""
    from pyomo.contrib.solver.common.factory import SolverFactory

    from pyomo_polycuts import read_model
    from pyomo_polycuts.search.engines import convex, mixed_integer, spatial

    if uses_highs:
        patch("pyomo_polycuts.backends.simplex.MOST_COLUMNS", 0).start()
    race, found = spatial.race, {"seconds": 0.0, "nodes": 0}

    def lp_tree_alone(progress, strategies) -> None:
        def clock() -> float:
            return time.perf_counter() - sum(row.seconds for row in progress.heuristics.values())

        start, nodes = clock(), progress.nodes
        race(progress, strategies[:1])
        found["seconds"] += clock() - start
        found["nodes"] += progress.nodes - nodes

    for engine in (convex, mixed_integer, spatial):
        engine.race = lp_tree_alone
    SolverFactory("polycuts").solve(
        read_model(path), time_limit=seconds, rel_gap=gap, abs_gap=gap / 100, threads=1,
        load_solutions=False, raise_exception_on_nonoptimal_result=False,
    )  # fmt: skip
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return found | {"megabytes": megabytes}


def in_checkout(checkout: Path, *arguments: object) -> dict[str, float]:
    code = f"import json, nodes; print(json.dumps(nodes.measure(*{arguments!r})))"
    paths = os.pathsep.join([str(checkout.resolve()), str(CHECKOUT / "benchmarks")])
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=checkout, env=environment)
    return json.loads(output.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="model files")
    parser.add_argument("--seconds", type=float, default=5, help="limit per solve; default: 5")
    parser.add_argument("--gap", type=float, default=1e-4, help="0 keeps the tree growing")
    other = parser.add_mutually_exclusive_group()
    other.add_argument("--against", type=Path, metavar="CHECKOUT", help="compare with this")
    other.add_argument("--highs", action="store_true", help="compare with HiGHS for all LPs")
    options = parser.parse_args()
    for path in options.files:
        arguments = (str(path.resolve()), options.seconds, options.gap)
        runs = [in_checkout(CHECKOUT, *arguments, False)]
        if options.against or options.highs:
            runs.append(in_checkout(options.against or CHECKOUT, *arguments, options.highs))
        if not all(run["nodes"] and run["seconds"] for run in runs):
            print(f"{path.name:28} has no LP tree within the time", flush=True)
            continue
        times = [1e6 * run["seconds"] / run["nodes"] for run in runs]
        cells = [
            f"{run['nodes']:9} nodes of {took:8.0f} µs, {run['megabytes']:4.0f} MB"
            for run, took in zip(runs, times, strict=True)
        ]
        ratio = [f"{times[1] / times[0]:5.1f} times as fast"] if len(runs) == 2 else []
        print(f"{path.name:28}", " | ".join(cells + ratio), flush=True)


if __name__ == "__main__":
    main()
