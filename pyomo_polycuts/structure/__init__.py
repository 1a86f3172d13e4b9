"""Recognising structure in a problem: cones, convexity, monotonicity and on/off variables."""
