"""The solver: Pyomo's two interfaces, and one run with its log, callback and results."""

from pyomo_polycuts.plugins.solver.interface import Polycuts as Polycuts
