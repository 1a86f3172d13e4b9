"""Wall time with several threads, or worker processes, against one thread. It needs idle cores.

python benchmarks/parallel.py boxqp FOLDER --only spar125 --threads 2
python benchmarks/parallel.py boxqp FOLDER --only spar125 --jobs 2
"""

import time

from instances import argument_parser, chosen_instances
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_polycuts
from pyomo_polycuts.cli import executors

#: A first solve of this many seconds loads the libraries, in the workers too.
WARM_UP = 5


def main() -> None:
    parser = argument_parser(__doc__)
    parser.set_defaults(seconds=60)
    parser.add_argument("--threads", type=int, default=1)
    executors.declare(parser)
    args = parser.parse_args()
    instances = chosen_instances(args)
    solver = SolverFactory("polycuts", time_limit=args.seconds, load_solutions=False)
    totals = [0.0, 0.0]
    with executors.chosen(args, preload=()) as executor:
        parallel_options = {"threads": args.threads, "executor": executor}
        solver.solve(
            pyomo_polycuts.read_model(instances[0].path), time_limit=WARM_UP, **parallel_options
        )
        for instance in instances:
            model, line = pyomo_polycuts.read_model(instance.path), f"{instance.path.name:24}"
            for side, options in enumerate(({}, parallel_options)):
                start = time.perf_counter()
                results = solver.solve(model, **options)
                totals[side] += (seconds := time.perf_counter() - start)
                if not instance.admits(results.objective_bound, int(model.objective.sense)):
                    raise SystemExit(f"{instance.path.name}: the bound passes a known point")
                status, nodes = results.solution_status.name, results.extra_info.nodes
                line += f" {seconds:7.2f} s {nodes:6} nodes {status:9}"
            print(line, flush=True)
    alone, together = totals
    print(f"{alone:.1f} s alone, {together:.1f} s with help: {alone / together:.2f} times as fast")


if __name__ == "__main__":
    main()
