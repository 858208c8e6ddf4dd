"""Charging profiles, in the terms that both OCPP versions share."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from app.clock import stamp
from app.services.ocpp.amps import limit_amps
from app.services.ocpp.delivery import Grant, Running
from app.services.ocpp.schedules import Schedule

Unit = Literal["A", "W"]
HEAD_START = timedelta(seconds=60)
"""A schedule starts this long ago, so that it is in force at once on a charger whose clock is behind."""


class Abilities(NamedTuple):
    unit: Unit | None = None
    max_periods: int | None = None


@dataclass(frozen=True)
class Profile:
    """A transaction's profile, or without one the connector's default."""

    connector: int
    transaction: Running | None
    schedule: Schedule
    phases: int
    voltage: float
    slot: datetime | None
    on_test_clock: bool

    def header(self) -> dict[str, Any]:
        return {
            "stackLevel": 1 if self.transaction else 0,
            "chargingProfilePurpose": "TxProfile" if self.transaction else "TxDefaultProfile",
            "chargingProfileKind": "Absolute",
        }

    @property
    def id(self) -> int:
        """Always the same, so that a new profile takes the old one's place."""
        return 2 * self.connector - (self.transaction is None)

    def timetable(self, unit: Unit, now: datetime) -> dict[str, Any]:
        # On a test clock, a simulated charger may go by the market's time.
        start = min(now, self.slot) if self.on_test_clock and self.slot else now
        start = start.replace(microsecond=0) - HEAD_START
        periods = [
            {
                "startPeriod": round((since - start).total_seconds()) if since else 0,
                "limit": limit_w if unit == "W" else limit_amps(limit_w, self.phases, self.voltage),
                "numberPhases": self.phases,
            }
            for since, limit_w in self.schedule.steps
        ]
        ends = {"duration": round((self.schedule.ends - start).total_seconds())} if self.schedule.ends else {}
        return {
            "startSchedule": stamp(start),
            **ends,
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": periods,
        }


def profiles_for(grant: Grant, max_periods: int | None, now: datetime) -> list[Profile]:
    """The schedule belongs to the transaction, over a default that holds the fallback.

    Until a transaction runs the default holds both, so that the car starts on its setpoint.
    """

    def profile(transaction: Running | None, schedule: Schedule) -> Profile:
        fitted = schedule.left_at(now).within(max_periods)
        return Profile(
            grant.connector, transaction, fitted, grant.phases, grant.voltage, grant.slot, not grant.start
        )

    fallback_w = grant.levels.fallback_w
    if grant.transaction is None:
        return [profile(None, grant.schedule.then(fallback_w))]
    return [profile(grant.transaction, grant.schedule), profile(None, Schedule.flat(fallback_w))]


def read_abilities(units: object, periods: int | None) -> Abilities:
    """Watts where the charger takes both, since a limit in amps loses up to 0.1 A on each phase."""
    named = {word.strip(" '\"[]").lower() for word in str(units).replace(";", ",").split(",")}
    unit: Unit | None = "W" if named & {"w", "power"} else "A" if named & {"a", "current"} else None
    return Abilities(unit, periods or None)
