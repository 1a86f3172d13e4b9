"""The relaxation of a Grid, and the lower bounds that linear and conic solves prove on it."""
