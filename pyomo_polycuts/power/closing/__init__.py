"""Closing the gap that the semidefinite bound leaves, by OBBT and spatial branching."""
