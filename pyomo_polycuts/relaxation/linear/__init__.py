"""The LP relaxation: monomial columns, McCormick and RLT rows, and the lines of functions."""
