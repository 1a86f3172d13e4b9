"""The transformations. Importing this package registers them.

Each has a module that declares its options and is quick to import, and a module ``*_block`` that
builds its output and loads on first use.
"""

from pyomo_polycuts.plugins.transformations import digitize, npo_split, relax, tree_lp  # noqa: F401
