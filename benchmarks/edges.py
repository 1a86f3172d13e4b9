"""Random models with poles and ends of domains, beside enumeration. Prints each that is not proven.

A result is wrong if its bound passes an enumerated point, if Pyomo does not bear out its point, or
if a model in integers stays open. The debugging aid watches the best enumerated point.
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.support.edge_models import Outcome, outcome


def guarded(seed: int, seconds: float) -> Outcome:
    warnings.simplefilter("error", RuntimeWarning)
    try:
        return outcome(seed, seconds)
    except Exception as error:
        return Outcome("crashed", repr(error))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="default: 0")
    parser.add_argument("--count", type=int, default=2000, metavar="N", help="default: 2000")
    parser.add_argument("--seconds", type=float, default=2, help="limit per solve; default: 2")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes; default: 1")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    seeds = range(options.first, options.first + options.count)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = pool.map(partial(guarded, seconds=options.seconds), seeds)
        for seed, result in zip(seeds, results, strict=True):
            counts[result.verdict] += 1
            if result.verdict != "proven":
                print(f"seed {seed} {result.verdict}: {result.details}", flush=True)
    print(", ".join(f"{count} {name}" for name, count in counts.most_common()))
    return 1 if counts["wrong"] or counts["crashed"] else 0


if __name__ == "__main__":
    sys.exit(main())
