"""Finds the floor of a drawing that shows only walls, doors and windows."""
