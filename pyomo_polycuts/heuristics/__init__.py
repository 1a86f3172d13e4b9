"""Primal heuristics. They offer feasible points, and cannot prove bounds."""
