"""Disjunctions, logical constraints and complementarity, restated as rows in binary variables."""
