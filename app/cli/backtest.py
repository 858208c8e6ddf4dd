"""`voltfair backtest`: replay an operator's history under each strategy."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _option(panel: str, text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, show_default=False, readable=False)


# Defaults are None so that a TOML file can set what no flag does; `Settings` holds the real ones.
def backtest(
    folder: Annotated[
        Path | None, Argument(help="A folder with prices.csv and sessions.csv.", show_default=False)
    ] = None,
    config: Annotated[Path | None, _option("Input", "A TOML file of settings, named like the flags.")] = None,
    prices: Annotated[Path | None, _option("Input", "Wholesale prices.")] = None,
    sessions: Annotated[Path | None, _option("Input", "Charging sessions.")] = None,
    renewables: Annotated[Path | None, _option("Input", "The shape of solar and wind output.")] = None,
    homes: Annotated[Path | None, _option("Input", "Homes' load and solar power.")] = None,
    timezone: Annotated[str | None, _option("Input", "The site's zone. Default: from the files.")] = None,
    price_select: Annotated[str | None, _option("Input", "The node, zone or column of the prices.")] = None,
    price_unit: Annotated[str | None, _option("Input", "Their unit, such as EUR/MWh, if unstated.")] = None,
    sessions_select: Annotated[str | None, _option("Input", "The sessions' column of energy.")] = None,
    sessions_unit: Annotated[str | None, _option("Input", "Its unit, such as kWh, if unstated.")] = None,
    date_order: Annotated[str | None, _option("Input", "How to read 01/02/2024: dmy or mdy.")] = None,
    decimal: Annotated[str | None, _option("Input", "The decimal mark: point or comma.")] = None,
    import_limit_kw: Annotated[float | None, _option("Site", "The grid connection. Required.")] = None,
    slot_minutes: Annotated[int | None, _option("Site", "1, 5, 15, 30 or 60. Default 15.")] = None,
    delivery: Annotated[str | None, _option("Site", "direct (default) or buffered.")] = None,
    max_kw: Annotated[float | None, _option("Site", "For sessions without a power. Default 11.")] = None,
    min_kw: Annotated[float | None, _option("Site", "Every charger's minimum. Default 0.")] = None,
    solar_kw: Annotated[float | None, _option("Site", "Installed solar power.")] = None,
    wind_kw: Annotated[float | None, _option("Site", "Installed wind power.")] = None,
    battery_kwh: Annotated[float | None, _option("Site", "The hub battery. Default: none.")] = None,
    battery_kw: Annotated[float | None, _option("Site", "Its power. Default: full in two hours.")] = None,
    battery_level_kwh: Annotated[float | None, _option("Site", "Its first level. Default 0.")] = None,
    battery_efficiency: Annotated[float | None, _option("Site", "Each way. Default 0.95.")] = None,
    battery_wear_price: Annotated[float | None, _option("Site", "Per kWh given. Default 0.")] = None,
    price_factor: Annotated[float | None, _option("Tariff", "Multiplies the prices. Default 1.")] = None,
    grid_fee: Annotated[float | None, _option("Tariff", "Added per kWh. Default 0.")] = None,
    feed_in_price: Annotated[float | None, _option("Tariff", "Per kWh exported. Default 0.")] = None,
    peak_price: Annotated[float | None, _option("Tariff", "Per kW of a month's peak. Default 0.")] = None,
    prices_known_at: Annotated[str | None, _option("Tariff", "On the day before. Default 13:00.")] = None,
    home_storage_kwh: Annotated[float | None, _option("Homes", "Each home's storage. Default 10.")] = None,
    home_storage_kw: Annotated[float | None, _option("Homes", "The most that each sells. Default 5.")] = None,
    home_driver_share: Annotated[float | None, _option("Homes", "Their share of the sessions.")] = None,
    swap_kw: Annotated[float | None, _option("Homes", "What those sessions swap. Default 0.")] = None,
    areas: Annotated[int | None, _option("Homes", "Deal the homes into so many areas. Default 1.")] = None,
    balance_weight: Annotated[float | None, _option("Homes", "Among the areas. Default 0.01.")] = None,
    strategy: Annotated[
        list[str] | None,
        _option("Output", "uncontrolled, published, planner or hindsight; may be repeated. Default: all."),
    ] = None,
    dispatch: Annotated[
        Path | None, _option("Output", "Write the planner's dispatch as CSV, or the first named strategy's.")
    ] = None,
    csv: Annotated[Path | None, _option("Output", "Write the totals as CSV.")] = None,
    html: Annotated[Path | None, _option("Output", "Write a self-contained report with plots.")] = None,
    as_json: Annotated[bool, _option("Output", "Print JSON in place of the table.", "--json")] = False,
) -> None:
    """Replay history through the market, beside charging at once and the optimum in hindsight."""
    flags = dict(locals())
    from app.studies.backtest import output
    from app.studies.backtest.compare import compare, strategies_named
    from app.studies.backtest.files import load_scenario
    from app.studies.backtest.report import report_html
    from app.studies.backtest.settings import FILES, Settings, settings_from

    settings = settings_from({name: flags[name] for name in Settings.model_fields}, config, folder)
    names = strategies_named(strategy)
    output.check_targets([dispatch, csv, html], [config, *(getattr(settings, name) for name in FILES)])
    loaded = load_scenario(settings)
    with output.progress(loaded) as watch:
        comparison = compare(loaded, names, watch)
    if dispatch:
        dispatched = "planner" if "planner" in names else names[0]
        output.write(dispatch, output.dispatch_csv(loaded, comparison.runs[dispatched]))
    if csv:
        output.write(csv, output.totals_csv(comparison))
    if html:
        output.write(html, report_html(comparison, settings))
    if as_json:
        print(output.as_json(comparison, settings))
    else:
        output.print_table(comparison)
