"""Forecasts for whatever the outlook leaves unknown. What the operator has supplied is never overruled."""

import numpy as np

from app.mechanisms.internal.history import HOURS, PRICE_MEMORY, History, arrival_hour
from app.mechanisms.internal.values import Outlook
from app.units import Floats

_WEATHER_HOURS = 4
"""How long today's departure from the usual weather is taken to last."""
_ARRIVAL_HOURS = 36


def price_forecast(history: History, outlook: Outlook, slots: int) -> Floats:
    """The usual price for the hour, with the latest published day counted in. NaN with nothing to go on."""
    price = outlook.grid_price[:slots]
    unknown = np.isnan(price)
    if not unknown.any():
        return price
    hour = outlook.minute_of_week[:slots] // 60 % HOURS
    latest = np.full(HOURS, np.nan)
    latest[hour[~unknown]] = price[~unknown]
    usual = history.price.mean()
    blend = PRICE_MEMORY * usual + (1 - PRICE_MEMORY) * latest
    by_hour = np.where(np.isnan(blend), np.fmax(usual, latest), blend)
    if np.isnan(by_hour).all():
        return price
    return np.where(unknown, np.where(np.isnan(by_hour), np.nanmean(by_hour), by_hour)[hour], price)


def renewables_forecast_w(history: History, outlook: Outlook, slots: int, slot_minutes: int) -> Floats:
    """The usual output for the time of day, scaled for the next hours by how today compares."""
    given_w = outlook.renewables_w[:slots]
    now_w = float(np.fmax(given_w[0], 0))
    by_hour_w = np.nan_to_num(history.renewables_kw.mean()) * 1000
    fading = np.exp(-np.arange(slots) * slot_minutes / 60 / _WEATHER_HOURS)
    if not history.renewables_kw.weight.all():
        forecast_w = now_w * fading
    else:
        minute = (outlook.minute_of_week[:slots] + slot_minutes / 2 - 30) % (HOURS * 60)
        usual_w = np.interp(minute, np.arange(HOURS + 1) * 60, np.append(by_hour_w, by_hour_w[0]))
        # The offset keeps the ratio calm at dawn and dusk.
        offset_w = 0.1 * by_hour_w.max() + 1
        ratio = (now_w + offset_w) / (usual_w[0] + offset_w)
        forecast_w = np.minimum(usual_w * (1 + (ratio - 1) * fading), max(now_w, 1.2 * by_hour_w.max()))
    return np.where(np.isnan(given_w), forecast_w, np.maximum(given_w, 0))


def supply_forecast_w(history: History, outlook: Outlook, slots: int) -> Floats:
    """What members usually sell in the hour."""
    by_hour_w: Floats = np.nan_to_num(history.supply_kw.mean()) * 1000
    return by_hour_w[outlook.minute_of_week[:slots] // 60 % HOURS]


def arrivals_forecast_kwh(history: History, minute_of_week: int, slot_minutes: int, hours: Floats) -> Floats:
    """The three curves of the cars yet to come, at these hours from now.

    A kind of day that has not been seen yet borrows from the other kind.
    """
    profile = history.arrivals_kwh
    hour_now, minute = divmod(minute_of_week, 60)
    rows = arrival_hour(hour_now + np.arange(_ARRIVAL_HOURS))
    rows = np.where(profile.weight[rows] > 0, rows, (rows + HOURS) % (2 * HOURS))
    ends = np.arange(1, _ARRIVAL_HOURS + 1) - minute / 60
    starts = np.maximum(ends - 1, 0)
    share = (ends - starts) / np.maximum(profile.weight[rows], 1)
    # Cars are first seen at the start of a slot.
    middles = (starts + ends - slot_minutes / 60) / 2
    lag = np.clip(hours - middles[:, None], 0, HOURS - 1e-9)
    before = lag.astype(np.int64)
    low, high = profile.total[rows[:, None], :, before], profile.total[rows[:, None], :, before + 1]
    curves_kwh: Floats = np.einsum("a,ahc->ch", share, low + (high - low) * (lag - before)[:, :, None])
    return curves_kwh
