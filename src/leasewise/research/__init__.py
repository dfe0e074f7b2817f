"""Generators, worst cases and experiment grids."""
