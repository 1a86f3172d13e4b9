"""Pickles of the report of ``polycuts.npo_split`` may name the class by this path."""

from pyomo_polycuts.plugins.transformations.npo_split_block import SplitReport as SplitReport
