"""Whole jobs, from a problem or a scenario file to a result."""
