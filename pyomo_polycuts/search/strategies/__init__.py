"""The bounding strategies that an engine runs side by side, and their shares of the work."""
