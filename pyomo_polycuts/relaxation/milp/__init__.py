"""MILP relaxations, in which variables are expanded in binary digits."""
