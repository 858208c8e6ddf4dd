"""What a backtest can be told, by flags or in a TOML file under the same names."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from app.errors import BadInput
from app.mechanisms.internal.values import Battery, Rules
from app.readers import load, zone
from app.schema import MAX_PRICE, WHOLE, Efficiency, Kw, Kwh, Price, Schema, Share, cause_of, place_of
from app.units import to_w, to_wh

Cost = Annotated[float, Field(strict=True, ge=0, le=MAX_PRICE)]
FILES = ("prices", "sessions", "renewables", "homes")
_NEEDS = {
    "solar_kw": "renewables",
    "wind_kw": "renewables",
    "battery_kw": "battery_kwh",
    "battery_level_kwh": "battery_kwh",
    "battery_efficiency": "battery_kwh",
    "battery_wear_price": "battery_kwh",
    "home_storage_kwh": "homes",
    "home_storage_kw": "homes",
    "areas": "homes",
    "home_driver_share": "homes",
    "swap_kw": "home_driver_share",
}


class Settings(Schema):
    prices: Path
    sessions: Path
    import_limit_kw: Kw
    renewables: Path | None = None
    homes: Path | None = None
    timezone: str | None = None
    price_select: str | None = None
    price_unit: str | None = None
    sessions_select: str | None = None
    sessions_unit: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    slot_minutes: Literal[1, 5, 15, 30, 60] = 15
    delivery: Literal["direct", "buffered"] = "direct"
    price_factor: float = Field(1, strict=True, ge=0, le=1000)
    grid_fee: Price = 0
    feed_in_price: Price = 0
    peak_price: Cost = 0
    prices_known_at: str = Field("13:00", pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")
    max_kw: Kw = 11
    min_kw: Kw = 0
    solar_kw: Kw | None = None
    wind_kw: Kw | None = None
    battery_kwh: Kwh = 0
    battery_kw: Kw | None = None
    battery_level_kwh: Kwh = 0
    battery_efficiency: Efficiency = 0.95
    battery_wear_price: Cost = 0
    home_storage_kwh: Kwh = 10
    home_storage_kw: Kw = 5
    home_driver_share: Share = 0
    swap_kw: Kw = 0
    areas: Annotated[int, Field(strict=True, ge=1, le=1000), WHOLE] = 1
    balance_weight: Cost = 0.01

    def rules(self) -> Rules:
        battery = None
        if self.battery_kwh:
            power_kw = self.battery_kwh / 2 if self.battery_kw is None else self.battery_kw
            battery = Battery(
                to_wh(self.battery_kwh), to_w(power_kw), self.battery_efficiency, self.battery_wear_price
            )
        return Rules(
            slot_minutes=self.slot_minutes,
            delivery=self.delivery,
            battery=battery,
            balance_weight=self.balance_weight,
            peak_price=self.peak_price,
        )


def settings_from(flags: dict[str, Any], config: Path | None, folder: Path | None) -> Settings:
    """Flags overrule the TOML file, which overrules the files found in a scenario folder."""
    given = {name: value for name, value in flags.items() if value is not None}
    written = _read_toml(config) if config else {}
    found = _files_in(folder, {**written, **given}) if folder else {}

    def place(name: str) -> str:
        return f"{config}: {name}" if name in written and name not in given else _flag(name)

    try:
        settings = Settings.model_validate({**found, **written, **given})
    except ValidationError as invalid:
        error = min(invalid.errors(), key=lambda error: error["type"] == "missing")
        causes = {"missing": "is required", "string_pattern_mismatch": "must be a time of day such as 13:00"}
        raise BadInput(
            causes.get(error["type"], cause_of(error)), field=place(place_of(error["loc"]))
        ) from None
    _check_together(settings, place)
    return settings


def _check_together(settings: Settings, place: Callable[[str], str]) -> None:
    for name, needed in _NEEDS.items():
        if (
            name in settings.model_fields_set
            and getattr(settings, name)
            and needed not in settings.model_fields_set
        ):
            raise BadInput(f"has no effect without {_flag(needed)}", field=place(name))
    if settings.timezone:
        try:
            zone(settings.timezone)
        except BadInput as error:
            raise BadInput(error.cause, field=place("timezone")) from None
    if settings.battery_level_kwh > settings.battery_kwh:
        raise BadInput("is more than the battery holds", field=place("battery_level_kwh"))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _read_toml(config: Path) -> dict[str, Any]:
    """File names in it are taken from its own folder."""
    content = load(config).content
    try:
        written = tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except UnicodeDecodeError as error:
        raise BadInput(f"byte {error.start}: not Unicode text; save it as UTF-8", field=str(config)) from None
    except (ValueError, RecursionError) as error:
        raise BadInput(f"not TOML: {error}", field=str(config)) from None
    written = {name.replace("-", "_"): value for name, value in written.items()}
    return written | {
        name: config.parent / written[name] for name in FILES if isinstance(written.get(name), str)
    }


def _files_in(folder: Path, given: dict[str, Any]) -> dict[str, Path]:
    """Renewables and homes are taken only when a setting asks for them."""
    if not folder.is_dir():
        raise BadInput("there is no such folder", field=str(folder))
    wanted = ["prices", "sessions"]
    wanted += ["renewables"] * bool({"solar_kw", "wind_kw"} & given.keys())
    wanted += ["homes"] * any(name.startswith("home_") for name in given)
    return {name: folder / f"{name}.csv" for name in wanted}
