"""Pickles of transformed models and their reports may name the class by this path."""

from pyomo_polycuts.plugins.transformations.grid_options import GridReport as GridReport
