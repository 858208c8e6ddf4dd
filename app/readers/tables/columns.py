"""A column of values that is parsed once, however many series take rows from it."""

from dataclasses import dataclass
from functools import cached_property

from app.readers.cells.measures import Unit
from app.readers.points import Points, column_points
from app.readers.tables.table import Numbers
from app.readers.times.timeline import Timeline


@dataclass
class Values:
    timeline: Timeline
    column: int
    unit: Unit

    @cached_property
    def numbers(self) -> Numbers:
        timeline = self.timeline
        return timeline.table.numbers(self.column, timeline.context.decimal, timeline.habits.decimal)

    def points(self, rows: list[int] | None = None) -> Points:
        return column_points(self.timeline, self.numbers, self.unit, rows)
