"""Transmission switching: plans, bounds and times, as a table.

The script fails if a plan breaks its options or splits the grid, if its dispatch is not feasible or
costs more than a known one, or if the bound is above that cost.
"""

import argparse
import math
import sys
import time

import networkx as nx
from grids import passes, read

from pyomo_polycuts import power

#: By case, the options and the cost of a known plan.
RUNS = {
    "pglib_opf_case5_pjm": ({"max_open": 2}, 15174.03),
    "pglib_opf_case14_ieee": ({"min_open": 2, "max_open": 2}, 2178.534),
    "case2383wp": ({"min_open": 5}, 1868524.14),
    "case2746wp": ({"min_open": 5}, 1631760.80),
}


def is_allowed(md, opened, min_open: int = 0, max_open: float = math.inf) -> bool:
    grid = nx.empty_graph(md.data["elements"]["bus"])
    for name, branch in md.elements("branch"):
        if branch["in_service"] and name not in opened:
            grid.add_edge(branch["from_bus"], branch["to_bus"])
    return min_open <= len(opened) <= max_open and nx.is_connected(grid)


def run(case: str, seconds: float) -> bool:
    options, known_cost = RUNS[case]
    start, md = time.perf_counter(), read(case)
    result = power.solve_switching(md, time_limit=seconds, **options)
    elapsed, opened = time.perf_counter() - start, result.open_branches
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    print(
        f"| {case} | `{flags}` | {result.unswitched_cost:,.2f} | {result.upper_bound:,.2f} "
        f"| {result.lower_bound:,.2f} | {'yes' if result.rigorous else 'no'} | {result.gap:.3%} "
        f"| {len(opened)} | {elapsed:.1f} |",
        flush=True,
    )
    if not (allowed := is_allowed(md, opened, **options)):
        print(f"{case}: the plan {opened} is not allowed", file=sys.stderr)
    return passes(case, md, result, known_cost, opened) and allowed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=RUNS, default=RUNS, metavar="CASE")
    parser.add_argument("--seconds", type=float, default=120, help="limit per case; default: 120")
    args = parser.parse_args()
    power.solve_switching(read("case9"), max_open=0)  # loads the solvers
    print("| Case | Options | Unswitched | Cost | Bound | Rigorous | Gap | Open | Time (s) |")
    print("|---|---|---:|---:|---:|---|---:|---:|---:|")
    verdicts = [run(case, args.seconds) for case in args.cases]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
