"""Predictions beside measured crowds, and laws fitted to them."""
