"""Studies: the gain from reusing cuts, and two worker processes against one."""

import argparse
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from grids import read

from pyomo_polycuts import power

TARGET = 1.6


def load_scenarios(md, count: int) -> list[power.Scenario]:
    """A common factor within 10% of 1, times one for each load within 5%."""
    rng, loads, scenarios = np.random.default_rng(0), md.data["elements"]["load"], []
    for k in range(count):
        factors = rng.uniform(0.9, 1.1) * rng.uniform(0.95, 1.05, len(loads))
        values = {
            key: {n: f * loads[n][key] for n, f in zip(loads, factors, strict=True)}
            for key in ("p_load", "q_load")
        }
        scenarios.append(power.Scenario(str(k), **values))
    return scenarios


def timed(md, scenarios, **options) -> tuple[float, np.ndarray]:
    """The wall time, and rows of lower bounds, costs and gaps."""
    start = time.perf_counter()
    rows = sorted(power.certify_study(md, scenarios, **options), key=lambda row: row.index)
    found = [row.certificate for row in rows]
    figures = np.array([(c.lower_bound, c.upper_bound, c.gap) for c in found]).T
    return time.perf_counter() - start, figures


def reuse() -> bool:
    print("| Case | Scenarios | With a dispatch | `soc` | `soc` with reuse | `sdp` |")
    print("|---|---|---:|---:|---:|---:|")
    ways = ({"reuse_cuts": False}, {}, {"method": "sdp", "reuse_cuts": False})
    gained = True
    for name in ("case30_ieee", "case118_ieee"):
        md = read(f"pglib_opf_{name}")
        timed(md, [1.0])
        outages = power.single_outages(md)
        outages = [outages[k] for k in np.linspace(0, len(outages) - 1, 10).astype(int)]
        for label, scenarios in (("loads", load_scenarios(md, 10)), ("outages", outages)):
            runs = [timed(md, scenarios, **way) for way in ways]
            solved = np.isfinite([figures[2] for _, figures in runs]).all(axis=0)
            gaps = [figures[2, solved].mean() for _, figures in runs]
            cells = [f"{gap:.3%}, {run[0]:.1f} s" for gap, run in zip(gaps, runs, strict=True)]
            print(f"| {name} | 10 {label} | {solved.sum()} | {' | '.join(cells)} |", flush=True)
            gained &= gaps[1] < gaps[0]
    return gained


def workers(count: int) -> bool:
    md, runs = read("pglib_opf_case57_ieee"), []
    scenarios = load_scenarios(md, count)
    for size in (1, 2):
        with ProcessPoolExecutor(size, multiprocessing.get_context("spawn")) as executor:
            start_up, _ = timed(md, [1.0] * 4 * size, executor=executor)
            runs.append(timed(md, scenarios, executor=executor))
        print(f"Workers: {size}. Warm-up {start_up:.1f} s, {count} scenarios {runs[-1][0]:.1f} s")
    ratio, same = runs[0][0] / runs[1][0], np.array_equal(runs[0][1], runs[1][1])
    print(f"Speed-up {ratio:.2f} (target {TARGET}). Results {'match' if same else 'differ'}.")
    return same and ratio >= TARGET


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("reuse", "workers"))
    parser.add_argument("--scenarios", type=int, default=100, help="for the workers; default: 100")
    options = parser.parse_args()
    gained = options.only == "workers" or reuse()
    faster = options.only == "reuse" or workers(options.scenarios)
    return int(not (gained and faster))


if __name__ == "__main__":
    sys.exit(main())
