"""Steady flow of one group, as a convex problem on scikit-fem."""
