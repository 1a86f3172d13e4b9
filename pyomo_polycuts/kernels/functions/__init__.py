"""The functions that links apply, one to a file."""
