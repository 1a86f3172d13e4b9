"""The local solver for small problems."""
