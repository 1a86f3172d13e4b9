"""Random small models beside SCIP. Prints each disagreement and unfinished run with its seed.

A solver is wrong if the other's point holds the rows and has a value below its bound.
The debugging aid watches a known point in each solve, and a lost one counts as a crash.
SCIP runs in a process of its own, since it aborts on some models with functions.
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing import get_context
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.support.differential import NO_ANSWER, Answer, compare, scip_answer


def isolated_scip(problem: object, seconds: float) -> Answer:
    with ProcessPoolExecutor(1, get_context("fork"), _keep, (problem,)) as pool:
        try:
            return pool.submit(_solve_kept, seconds).result()
        except BrokenProcessPool:
            return NO_ANSWER


def _keep(problem: object) -> None:
    """A model with functions cannot be pickled, so the forked process inherits it."""
    global _problem
    _problem = problem


def _solve_kept(seconds: float) -> Answer:
    return scip_answer(_problem, seconds)


def outcome(seed: int, seconds: float, functions: bool) -> tuple[str, str]:
    """The verdict and its details."""
    warnings.simplefilter("error", RuntimeWarning)
    try:
        structure, verdict, ours, theirs = compare(seed, seconds, functions, peer=isolated_scip)
    except Exception as error:
        return "crashed", repr(error)
    return verdict, f"{structure}, polycuts {ours}, SCIP {theirs}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="default: 0")
    parser.add_argument("--count", type=int, default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--seconds", type=float, default=2, help="limit per solve; default: 2")
    parser.add_argument("--functions", action="store_true", help="models with exp, log and so on")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes; default: 1")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    seeds = range(options.first, options.first + options.count)
    run = partial(outcome, seconds=options.seconds, functions=options.functions)
    with ProcessPoolExecutor(options.jobs) as pool:
        for seed, (verdict, details) in zip(seeds, pool.map(run, seeds), strict=True):
            counts[verdict] += 1
            if verdict != "agreed":
                print(f"seed {seed} {verdict}: {details}", flush=True)
            if counts.total() % 100 == 0 or counts.total() == options.count:
                tally = ", ".join(f"{count} {name}" for name, count in counts.most_common())
                print(f"seeds {options.first} to {seed}: {tally}", flush=True)
    return 1 if counts["wrong"] or counts["crashed"] else 0


if __name__ == "__main__":
    sys.exit(main())
