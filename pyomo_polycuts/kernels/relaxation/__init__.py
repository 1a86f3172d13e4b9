"""The rows and bounds of a node's LP that follow its domain."""
