"""The internal market's paper: its day, its members and its experiments."""

from app.studies.internal.experiments import reproduce

__all__ = ["reproduce"]
