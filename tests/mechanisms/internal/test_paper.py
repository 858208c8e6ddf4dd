import numpy as np
import pytest

from app.mechanisms.internal.bids import surge_bid
from app.mechanisms.internal.procurement import procure

HOURS_LEFT = [2, 1, 0.75, 0.5, 0.25]


@pytest.mark.parametrize(
    ("base_kw", "swap_kw", "cents"),
    [
        (50, 0, [15, 15, 15, 15, 60]),
        (10, 0, [15, 45, 60, 60, 60]),
        (50, 5, [15, 15, 15, 15, 27]),
        (10, 5, [15, 30, 40.71, 60, 60]),
    ],
)
def test_automatic_bids_give_table_3(base_kw, swap_kw, cents):
    _, price = surge_bid(np.full(5, 20.0), np.array(HOURS_LEFT), np.full(5, swap_kw), base_kw, 0.15, 0.60)
    assert 100 * price == pytest.approx(cents, abs=0.005)


@pytest.mark.parametrize("window", [1, 4, 20])
@pytest.mark.parametrize(("shortfall_kwh", "cents", "settled_kwh"), [(20, 3, 12.5), (5, 3, 0), (90, 2, 30)])
def test_procurement_settles_at_the_shortfall_less_gamma_times_the_price(
    window, shortfall_kwh, cents, settled_kwh
):
    iterates = np.zeros(0)
    for _ in range(200):
        bought_kwh, iterates = procure(iterates, shortfall_kwh, np.full(window + 1, cents), most_kwh=30)
    assert bought_kwh == pytest.approx(settled_kwh, abs=1e-3)
