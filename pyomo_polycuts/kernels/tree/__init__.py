"""Branch and bound: the open nodes, the node solvers, branching and the loop over nodes."""
