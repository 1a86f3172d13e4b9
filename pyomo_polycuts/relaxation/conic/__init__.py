"""Conic programs and their safe bounds."""
