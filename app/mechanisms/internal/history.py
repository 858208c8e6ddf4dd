"""The market's memory, from which the planner's forecasts come."""

from dataclasses import dataclass


@dataclass(frozen=True)
class History:
    slots: int = 0
    """How many slots it has seen."""


def forecast_errors(history: History) -> dict[str, float | None]:
    """The mean absolute error of each built-in forecast."""
    return {}
