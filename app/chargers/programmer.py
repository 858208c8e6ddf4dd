"""Sets one charger's profiles, and remembers which it has."""

from dataclasses import dataclass, replace
from datetime import datetime
from time import monotonic

from app.chargers.calls import Calls, Unanswered
from app.chargers.dialect import Dialect
from app.chargers.profiles import Abilities, Profile, Unit, profiles_for
from app.clock import Clock
from app.services.ocpp import reach
from app.services.ocpp.delivery import Answer, Grant

ANSWER_SECONDS = 10.0
FIRST_RETRY_SECONDS = 1.0
LAST_RETRY_SECONDS = 60.0


@dataclass(frozen=True)
class _Failure:
    profiles: list[Profile]
    wait_seconds: float
    retry_at: float


class Programmer:
    """Lives until the charger reconnects or boots. After either, it may have lost its profiles."""

    def __init__(self, calls: Calls, dialect: Dialect, abilities: Abilities, clock: Clock) -> None:
        self._calls = calls
        self._dialect = dialect
        self._clock = clock
        self._max_periods = abilities.max_periods
        self._units: list[Unit] = [abilities.unit] if abilities.unit else ["A", "W"]
        self._held: dict[int, list[Profile]] = {}
        self._failed: dict[int, _Failure] = {}

    @property
    def will_retry(self) -> bool:
        return bool(self._failed)

    def is_due(self, grant: Grant, now: datetime) -> bool:
        wanted = profiles_for(grant, self._max_periods, now)
        if failure := self._failed.get(grant.connector):
            return monotonic() >= failure.retry_at or wanted != _left_at(failure.profiles, now)
        return grant.news or wanted != _left_at(self._held.get(grant.connector, []), now)

    async def deliver(self, grant: Grant) -> Answer:
        now = self._clock()
        wanted = profiles_for(grant, self._max_periods, now)
        held = _left_at(self._held.pop(grant.connector, []), now)
        # A new fallback may go first only under a schedule that cannot run out meanwhile.
        covered = bool(held) and held[0].transaction == grant.transaction and held[0].schedule.ends is None
        missing = [profile for profile in wanted if not _has(held, profile, is_schedule=profile is wanted[0])]
        for profile in reversed(missing) if covered else missing:
            if trouble := await self._set(profile):
                self._back_off(grant.connector, wanted)
                return Answer(grant, trouble)
        self._held[grant.connector] = wanted
        self._failed.pop(grant.connector, None)
        return Answer(grant, None)

    async def _set(self, profile: Profile) -> reach.Trouble | None:
        """A charger that did not name its unit is tried with both."""
        for unit in self._units:
            request = self._dialect.set_profile(profile, unit, self._clock())
            try:
                answer = await self._calls.call(request, ANSWER_SECONDS)
            except Unanswered:
                return reach.SILENT
            if answer.get("status") == "Accepted":
                self._units = [unit]
                return None
        return reach.REJECTS

    def _back_off(self, connector: int, profiles: list[Profile]) -> None:
        before = self._failed.get(connector)
        again = before is not None and before.profiles == profiles
        seconds = (
            min(2 * before.wait_seconds, LAST_RETRY_SECONDS) if before and again else FIRST_RETRY_SECONDS
        )
        self._failed[connector] = _Failure(profiles, seconds, monotonic() + seconds)


def _left_at(profiles: list[Profile], now: datetime) -> list[Profile]:
    return [replace(profile, schedule=profile.schedule.left_at(now)) for profile in profiles]


def _has(held: list[Profile], profile: Profile, *, is_schedule: bool) -> bool:
    """Each cleared slot sends its schedule, changed or not. The fallback is sent when it changes."""
    return any(profile == (each if is_schedule else replace(each, slot=profile.slot)) for each in held)
