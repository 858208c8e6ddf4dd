"""Runs a demo from the terminal: for one day and its summary, or as a living market."""

import json
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from app.demo import Demo, Summary
from app.demo.chargers import Chargers, PollingChargers
from app.demo.client import Json, MarketClient
from app.demo.player import Player
from app.demo.stage import Stage, market_settings, open_market, temporary_service
from app.services.audit import Audit

USUAL_PORT = 8000
WIDEST = 110
SHOWN_SETTINGS = ("price_factor", "grid_fee", "feed_in_price")


@dataclass(frozen=True)
class Show:
    mechanism: str
    demo: Demo
    host: str = "127.0.0.1"
    port: int | None = None
    as_json: bool = False
    chargers: Callable[[MarketClient], Chargers] = PollingChargers

    def play_day(self) -> bool:
        """Print the day's summary. True if nothing went wrong in it."""
        with self._running([self.port or 0], shared=False) as (stage, player):
            slots = _play_until(player, 24)
            _say("Adding up and checking the books")
            self.demo.chargers.wait_until_billed()
            summary, audit = self.demo.summarise(), stage.audit()
            failures = summary.failures + audit.findings
            if self.as_json:
                outcome = {"slots": slots, **summary.figures, "audit": asdict(audit), "failures": failures}
                print(json.dumps(self._facts() | outcome, indent=2), flush=True)
            else:
                self._print(summary, audit, slots)
        return not failures

    def serve(self, slot_seconds: float, from_hour: float | None) -> None:
        """Print the console's links at `from_hour`, by default a busy one, and play on until interrupted."""
        ports = [USUAL_PORT, 0] if self.port is None else [self.port]
        with self._running(ports, shared=True) as (stage, player):
            _play_until(player, self.demo.busy_hour if from_hour is None else from_hour)
            player.open_slot()
            self._invite(stage)
            _say(
                f"It is {player.local_time:%H:%M} there. A slot clears every {slot_seconds:g} s. Ctrl-C ends it."
            )
            player.live(slot_seconds)

    @contextmanager
    def _running(self, ports: list[int], *, shared: bool) -> Iterator[tuple[Stage, Player]]:
        settings = market_settings(self.demo, self.mechanism)
        _say("Starting PostgreSQL, Valkey, the API and a worker in a temporary folder")
        with (
            temporary_service(self.host, ports) as stage,
            open_market(
                stage.service.url, stage.admin_token, self.demo, settings, self.chargers, shared=shared
            ),
        ):
            yield stage, Player(self.demo, _say)

    def _facts(self) -> Json:
        day, settings = self.demo.day, self.demo.market.settings
        return {
            "mechanism": self.mechanism,
            "date": day.date.isoformat(),
            "timezone": day.timezone,
            "currency": day.currency,
            "notes": list(day.notes),
            "seed": self.demo.choices.seed,
            **{name: settings[name] for name in SHOWN_SETTINGS},
        }

    def _opening(self) -> list[tuple[str, str]]:
        factor, fee, feed_in = (self.demo.market.settings[name] for name in SHOWN_SETTINGS)
        prices = (
            f"Grid price = wholesale x price_factor {factor:g} + grid_fee {fee:g}. "
            f"Feed-in price {feed_in:g} {self.demo.day.currency}/kWh."
        )
        first, *more = (*self.demo.day.notes, "The members are generated.")
        data = [("Data", first), *(("", note) for note in more)]
        return data if "grid_fee" in self.demo.unused_settings else [*data, ("Prices", prices)]

    def _print(self, summary: Summary, audit: Audit, slots: int) -> None:
        day = self.demo.day
        verdict = f"{len(audit.findings)} differences." if audit.findings else "The books add up."
        _print_lines(
            [
                ("Market", f"{self.mechanism}, {day.date} in {day.timezone}: {slots} slots cleared."),
                *self._opening(),
                *summary.lines,
                ("Audit", f"{verdict} {audit.recleared} slots were checked against their stored records."),
                *(("FAILED", failure) for failure in summary.failures + audit.findings),
            ]
        )

    def _invite(self, stage: Stage) -> None:
        url = stage.service.url
        tokens = {"The operator": self.demo.market.operator_token} | self.demo.guests()
        links = {label: f"{url}/#token={token}" for label, token in tokens.items()}
        places = {"API docs": f"{url}/docs", "Data folder": str(stage.folder), "Log": str(stage.log_file)}
        if self.as_json:
            market = {"market_id": self.demo.market.settings["id"], "operator_token": tokens["The operator"]}
            found = {"url": url, **market, "links": links, "data_dir": str(stage.folder)}
            print(json.dumps(self._facts() | found), flush=True)
            return
        _print_lines(self._opening())
        for label, text in (links | places).items():
            print(f"{label + ':':<14}{text}", flush=True)  # Never wrapped, so that a link can be clicked.


def _play_until(player: Player, hours: float) -> int:
    count = player.slots_until(hours)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as progress:
        task = progress.add_task("Clearing", total=count)
        for _ in range(count):
            progress.update(task, description=f"Clearing {player.local_time:%H:%M}")
            player.play_slot()
            progress.advance(task)
    return count


def _print_lines(lines: list[tuple[str, str]]) -> None:
    console = Console(highlight=False)
    indent = 2 + max(len(label) for label, _ in lines)
    width = max(40, (min(console.width, WIDEST) if console.is_terminal else WIDEST) - indent)
    for label, text in lines:
        rows = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        body = ("\n" + " " * indent).join(rows)
        console.print(Text.assemble((label.ljust(indent), "bold"), body), soft_wrap=True)


def _say(text: str) -> None:
    Console(stderr=True, markup=False, highlight=False, emoji=False).print(text, soft_wrap=True)
