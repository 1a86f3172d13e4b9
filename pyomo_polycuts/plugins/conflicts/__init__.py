"""Finding a small set of constraints and bounds that cannot hold together."""
