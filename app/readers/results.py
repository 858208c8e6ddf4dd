"""What the readers hand back."""

from dataclasses import dataclass, field

from app.series import Series
from app.units import Floats, Ints


@dataclass(frozen=True)
class Reading:
    """A series, and what was understood of the file that held it."""

    series: Series
    """Prices per kWh, or power in kW."""
    format: str
    unit: str
    """As the file had it."""
    currency: str | None
    selected: str | None
    choices: list[str]
    step_seconds: int
    """The most frequent length of an interval."""
    gaps: list[tuple[int, int]]
    skipped: list[str]
    notes: list[str]
    timezone: str | None
    """The zone or fixed offset that the file lives in, as `zone` takes it."""


@dataclass(frozen=True)
class Sessions:
    """Charging sessions in the file's order. Times are seconds since the Unix epoch."""

    row: Ints
    """The 0-based data row of the file."""
    arrival: Ints
    departure: Ints
    energy_kwh: Floats
    max_kw: Floats
    """NaN where the file has none."""
    format: str
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    timezone: str | None = None

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Home:
    load_kw: Series
    pv_kw: Series


class Homes(dict[str, Home]):
    """Homes by name, in the file's order."""

    def __init__(self, homes: dict[str, Home], skipped: list[str], notes: list[str]) -> None:
        super().__init__(homes)
        self.skipped = skipped
        self.notes = notes


class Renewables(dict[str, Series]):
    """`solar`, `wind` or both, as shares."""

    def __init__(
        self, shares: dict[str, Series], skipped: list[str], notes: list[str], timezone: str | None
    ) -> None:
        super().__init__(shares)
        self.skipped = skipped
        self.notes = notes
        self.timezone = timezone
