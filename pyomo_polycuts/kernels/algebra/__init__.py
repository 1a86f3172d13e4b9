"""Operations on monomials and sparse rows. Each is one call, where NumPy would need a dozen."""
