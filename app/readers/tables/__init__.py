"""Grids with their headers found, and the series in their columns."""
