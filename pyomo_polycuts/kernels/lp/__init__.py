"""A simplex method for node LPs, the safe bounds of its multipliers, and OBBT."""
