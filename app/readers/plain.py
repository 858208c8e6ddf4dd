"""The reader of `renewables.csv`. New code imports it from `app.readers`."""

from app.readers.series import read_renewables

__all__ = ["read_renewables"]
