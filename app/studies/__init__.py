"""Backtests, generated scenarios and the papers' experiments."""
