"""Bound tightening: FBBT, OBBT over LPs and conic programs, and from semidefinite duals."""
