"""Linear, conic and MILP relaxations, and the safe bounds that their multipliers give."""
