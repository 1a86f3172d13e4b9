"""The solver's log."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, TextIO

from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.version import __version__

#: Rounds without a new incumbent get a line at most this often, in seconds.
_INTERVAL = 0.5


def relative_gap(best: float, bound: float) -> float:
    """The gap relative to the incumbent's value, or to 0.01: below that, abs_gap decides."""
    return abs(best - bound) / max(abs(best), 1e-2)


class Log:
    """Writes to the streams, and keeps the text for the results."""

    def __init__(self, streams: Sequence[TextIO], progress: Progress, sign: int) -> None:
        self._streams, self._progress, self._sign = streams, progress, sign
        self._lines: list[str] = []
        self._last_time, self._last_value = -math.inf, math.inf

    @property
    def text(self) -> str:
        return "".join(self._lines)

    def start(self) -> None:
        problem = self._progress.problem
        degree = max(problem.objective.degrees.max(), problem.rows.degrees.max(initial=0))
        self._write(
            f"polycuts {__version__}: {problem.variable_count} variables "
            f"({problem.integer.sum()} integer), {len(problem.rows)} constraints, degree {degree}\n"
        )
        self._write(
            f"  {'Round':>7} {'Nodes':>7} {'LP rows':>8} {'Bound':>16} {'Best':>16} "
            f"{'Gap':>9} {'Time':>8}"
        )

    def round(self, row_count: int) -> None:
        progress, now = self._progress, self._progress.budget.elapsed
        improved = progress.value + 1e-9 * abs(progress.value) < self._last_value
        if improved or now >= self._last_time + max(_INTERVAL, 0.02 * now):
            self._last_time, self._last_value = now, progress.value
            bound, best, gap = self._figures()
            self._write(
                f"{'*' if improved else ' '} {progress.rounds:7} {progress.nodes:7} {row_count:8} "
                f"{bound:>16} {best:>16} {gap:>9} {now:7.1f}s"
            )

    def finish(self, outcome: str) -> None:
        progress = self._progress
        self._table("Reduction", {k: r for k, r in progress.reductions.items() if r.applied})
        self._table("Heuristic", progress.heuristics)
        self._table("Family", {k: r for k, r in progress.families.items() if r.cuts})
        bound, best, gap = self._figures()
        self._write(f"\nStatus  {outcome}\nBest    {best}\nBound   {bound}\nGap     {gap}")
        self._write(f"Method  {progress.method}, {progress.nodes} nodes")
        self._write(f"Time    {progress.budget.elapsed:.2f} s")
        for note in progress.notes:
            self._write(f"Note    {note}")

    def _table(self, title: str, rows: Mapping[str, Any]) -> None:
        """A line for each row of statistics, whose last field is its time."""
        for place, (name, row) in enumerate(rows.items()):
            *counts, (_, seconds) = asdict(row).items()
            if place == 0:
                heads = "".join(f" {head.capitalize():>10}" for head, _ in counts)
                self._write(f"\n  {title:<14}{heads} {'Time':>8}")
            cells = "".join(f" {n:10{'d' if isinstance(n, int) else '.4g'}}" for _, n in counts)
            self._write(f"  {name:<14}{cells} {seconds:7.1f}s")

    def _figures(self) -> tuple[str, str, str]:
        progress = self._progress
        bound = f"{self._sign * progress.bound + 0.0:.9g}"
        if progress.point is None:
            return bound, "-", "-"
        gap = relative_gap(progress.value, progress.bound)
        return (
            bound,
            f"{self._sign * progress.value + 0.0:.9g}",
            f"{gap:.3%}" if gap < 10 else "large",
        )

    def _write(self, line: str) -> None:
        self._lines.append(line + "\n")
        for stream in self._streams:
            stream.write(line + "\n")
            stream.flush()
