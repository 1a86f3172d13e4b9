"""``explain_infeasibility``: its time among many rows, and SCIP's verdict on random conflicts.

python benchmarks/conflicts.py [--rows N] [--count N] [--hard N]
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pyomo_polycuts
from tests.support.conflicts import confirm_conflict

#: The time limit for a random model.
SECONDS = 10
#: Rows in three variables that conflict, by the kind of proof that they need.
PLANTED: dict[str, Callable] = {
    "propagation": lambda x, y, z: [x >= 6, x * y <= 6, y - z >= 3, z >= 0],
    "linear": lambda x, y, z: [x + y >= 1, y + z >= 1, x + z >= 1, x + y + z <= 1.4],
    "branching": lambda x, y, z: [x * y >= 1, y * z >= 1, x * z <= -1],
}


def crowded(rows: int, planted: Callable) -> pyo.ConcreteModel:
    """Random rows that hold near zero, on a connected graph, and the planted ones among them."""
    random, model, count = np.random.default_rng(0), pyo.ConcreteModel(), rows // 2
    x = model.x = pyo.Var(range(count), bounds=(-10, 10))
    relations = []
    for number in range(rows):
        i, j, k = random.choice(count, 3, replace=False).tolist()
        relations.append(x[i] + x[j] - x[k] <= 20 if number % 4 else x[i] * x[j] + x[k] <= 80)
    for relation in planted(x[3], x[count // 2], x[count - 7]):
        relations.insert(int(random.integers(rows)), relation)
    model.row = pyo.ConstraintList(rule=relations)
    return model


def verdict(seed: int, is_hard: bool) -> str:
    try:
        conflict = confirm_conflict(seed, SECONDS, is_hard)
    except AssertionError as error:
        print(f"seed {seed} is not confirmed: {error}", flush=True)
        return "not confirmed"
    except Exception as error:
        if not str(error).startswith("SCIP"):  # PySCIPOpt raises plain exceptions
            raise
        return "SCIP failed"
    return "irreducible" if conflict.irreducible else "infeasible, but not shown irreducible"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000)
    parser.add_argument("--count", type=int, default=200, help="the number of random models")
    parser.add_argument("--hard", type=int, default=50, help="the number of hard random models")
    options = parser.parse_args()
    for name, planted in PLANTED.items():
        model, start = crowded(options.rows, planted), time.perf_counter()
        conflict = pyomo_polycuts.explain_infeasibility(model)
        assert conflict is not None
        print(
            f"{name:12} {len(conflict.constraints)} of {len(model.row):,} rows, "
            f"irreducible {conflict.irreducible}, {time.perf_counter() - start:.1f} s",
            flush=True,
        )
    for name, count in (("plain", options.count), ("hard", options.hard)):
        print(name, dict(Counter(verdict(seed, name == "hard") for seed in range(count))))


if __name__ == "__main__":
    main()
