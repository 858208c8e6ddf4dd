"""The experiments of Chen and Chang's paper on fair community scheduling."""

from app.studies.community.tables import reproduce

__all__ = ["reproduce"]
