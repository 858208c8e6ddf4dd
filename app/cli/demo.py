"""`voltfair demo`: a day of a market, played through the real API, database and worker."""

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Exit, Option

from app.cli.signals import stop_signals_interrupt
from app.errors import BadInput, Unavailable

if TYPE_CHECKING:
    from app.readers import Options

INTERRUPTED = 130


def _file(text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel="The day", show_default=False, **more)


def _market(text: str, **more: Any) -> Any:
    return Option(help=text, rich_help_panel="The market", **more)


def demo(
    mechanism: Annotated[str, Option(help="internal, community, broker or routing.")] = "internal",
    serve: Annotated[bool, Option("--serve", help="Stay up with the console, and keep clearing.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    ocpp: Annotated[bool, Option("--ocpp", help="Run the chargers over OCPP 1.6J and 2.0.1.")] = False,
    host: Annotated[str, Option(help="Address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None, Option(min=0, max=65535, help="Default: with --serve 8000 if it is free, else any.")
    ] = None,
    slot_seconds: Annotated[float, Option(help="With --serve, the pause between slots.")] = 5,
    from_hour: Annotated[
        int | None,
        Option(min=0, max=23, help="With --serve, play quickly up to this hour. Default: a busy one."),
    ] = None,
    prices: Annotated[Path | None, _file("Wholesale prices. Default: generated.", readable=False)] = None,
    renewables: Annotated[Path | None, _file("Solar and wind. Default: generated.", readable=False)] = None,
    day: Annotated[
        datetime | None,
        _file("Default: the prices' first whole day.", "--date", "--day", formats=["%Y-%m-%d"]),
    ] = None,
    timezone: Annotated[str | None, _file("The market's zone, and that of times without an offset.")] = None,
    currency: Annotated[str | None, _file("Where the prices state none. Default: USD.")] = None,
    select: Annotated[str | None, _file("The node, zone, auction or column of the prices.")] = None,
    renewables_select: Annotated[str | None, _file("The column or sheet of the renewables.")] = None,
    unit: Annotated[str | None, _file("Where the prices state none, such as EUR/MWh.")] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, _file("How to read 01/02/2024.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _file("The decimal mark, to read 1,234.")] = None,
    seed: Annotated[int, _market("For the members, and all else that is generated.", min=0)] = 1,
    members: Annotated[int | None, _market("How many. Default: the paper's.", min=2, max=2000)] = None,
    strategy: Annotated[Literal["planner", "published"] | None, _market("Default: planner.")] = None,
    delivery: Annotated[Literal["direct", "buffered"] | None, _market("Default: buffered.")] = None,
    price_factor: Annotated[float | None, _market("The grid price is wholesale x this + the fee.")] = None,
    grid_fee: Annotated[float | None, _market("Per kWh.")] = None,
    feed_in_price: Annotated[float | None, _market("Per kWh.")] = None,
    import_limit_kw: Annotated[float | None, _market("The grid connection.")] = None,
) -> None:
    """Trade one day through the real API, database and worker, all in a temporary folder."""
    if sys.platform == "win32":
        raise Unavailable("`voltfair demo` needs Linux or macOS. On Windows, use WSL")
    if not 0 <= slot_seconds <= 3600:
        raise BadInput("must lie between 0 and 3600", field="--slot-seconds")
    try:
        with stop_signals_interrupt():
            from app.demo import DEMOS, Choices, demo_of
            from app.demo.chargers import PollingChargers
            from app.demo.ocpp_chargers import OcppChargers
            from app.demo.show import Show
            from app.studies.internal.day_files import DayFile, read_day

            if mechanism not in DEMOS:
                raise BadInput(
                    f"there is no {mechanism!r}; choose from {', '.join(DEMOS)}", field="--mechanism"
                )
            on = day.date() if day else None
            reading: Options = {"timezone": timezone, "date_order": date_order, "decimal": decimal, "day": on}
            played = read_day(
                DayFile(prices, {**reading, "select": select, "unit": unit}) if prices else None,
                DayFile(renewables, {**reading, "select": renewables_select}) if renewables else None,
                seed=seed,
                on=on,
                timezone=timezone,
                currency=currency and currency.upper(),
            )
            choices = Choices(
                seed, members, strategy, delivery, price_factor, grid_fee, feed_in_price, import_limit_kw
            )
            chargers = OcppChargers if ocpp else PollingChargers
            show = Show(mechanism, demo_of(mechanism)(played, choices), host, port, as_json, chargers)
            if serve:
                show.serve(slot_seconds, from_hour)
            elif not show.play_day():
                raise Exit(1)
    except KeyboardInterrupt:
        raise Exit(0 if serve else INTERRUPTED) from None
