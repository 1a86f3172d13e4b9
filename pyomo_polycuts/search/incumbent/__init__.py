"""What is worked out from the incumbent: unbounded rays, multipliers and a last small step."""
