"""Branch and bound: the root, the node solvers and the branching rule."""
