"""Voltfair runs local energy markets."""
