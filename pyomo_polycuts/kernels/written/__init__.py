"""The model's own operations, in their order and with their rounding."""
