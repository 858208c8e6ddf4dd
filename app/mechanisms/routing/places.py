"""Where things are, on a plane or on the globe, and how far apart."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from app.schema import Schema
from app.units import Floats

EARTH_RADIUS_KM = 6371.0088

Km = Annotated[float, Field(strict=True, ge=-100_000, le=100_000)]


class Place(Schema):
    """Either `x_km` and `y_km`, or `latitude` and `longitude` in degrees."""

    x_km: Km | None = None
    y_km: Km | None = None
    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _is_one_pair(self) -> Self:
        plane = (self.x_km is not None) + (self.y_km is not None)
        globe = (self.latitude is not None) + (self.longitude is not None)
        if {plane, globe} != {0, 2}:
            raise ValueError("give either x_km and y_km, or latitude and longitude")
        return self

    @property
    def on_globe(self) -> bool:
        return self.latitude is not None

    @property
    def coordinates(self) -> tuple[float, float]:
        if self.on_globe:
            return self.latitude or 0.0, self.longitude or 0.0
        return self.x_km or 0.0, self.y_km or 0.0


def distances_km(origins: Sequence[Place], targets: Sequence[Place]) -> Floats:
    """The straight line, or the great circle, from each origin to each target. All are of one kind."""
    start = np.array([place.coordinates for place in origins]).reshape(-1, 1, 2)
    end = np.array([place.coordinates for place in targets]).reshape(1, -1, 2)
    if not (targets and targets[0].on_globe):
        return np.asarray(np.hypot(start[..., 0] - end[..., 0], start[..., 1] - end[..., 1]))
    start, end = np.radians(start), np.radians(end)
    half = np.sin((start - end) / 2) ** 2
    haversine = half[..., 0] + np.cos(start[..., 0]) * np.cos(end[..., 0]) * half[..., 1]
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
