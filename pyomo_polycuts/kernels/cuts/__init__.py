"""The cuts of a node's LP: tangents of convex pieces, and rows from a pool."""
