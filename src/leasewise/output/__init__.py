"""Writes results, reports and generated scenarios."""
