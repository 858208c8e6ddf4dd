"""The arithmetic behind profiles, without a server."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from hypothesis import given
from hypothesis import strategies as st

from app.services.ocpp.sharing import Claim, share_out
from app.services.ocpp.tags import next_departure

watts = st.sampled_from([0, 4140, 5000, 7400, 11_000])
claims = st.lists(st.builds(Claim, watts, watts, st.sampled_from([0, 4140]), st.booleans(), st.booleans()))


@given(claims, st.integers(0, 40_000), st.booleans())
def test_no_order_of_arrival_takes_the_site_past_its_budget(claims, budget_w, patient):
    granted = list(zip(claims, share_out(claims, budget_w, patient=patient), strict=True))
    worst_w = sum(max(claim.possible_w, share.limit_w) for claim, share in granted)
    assert worst_w <= max(budget_w, sum(claim.possible_w for claim in claims))
    for claim, share in granted:
        assert share.limit_w <= claim.target_w
        assert share.limit_w == 0 or share.limit_w >= claim.min_w


@given(st.lists(st.tuples(watts, watts)))
def test_obedient_chargers_reach_their_targets_in_two_rounds(pairs):
    targets, held = [target for target, _ in pairs], [possible for _, possible in pairs]
    for _ in range(2):
        round_ = [Claim(*pair, 4140, True, True) for pair in zip(targets, held, strict=True)]
        held = [share.limit_w for share in share_out(round_, sum(targets), patient=True)]
    assert held == targets


def test_a_cut_that_would_put_all_under_their_minimum_serves_some():
    lost, car = Claim(0, 11_000, 0, False, False), Claim(7400, 7400, 4140, True, True)
    assert [share.limit_w for share in share_out([lost, car, car], 17_000, patient=False)] == [0, 6000, 0]


def test_a_weekly_departure_keeps_its_local_time_when_the_clocks_change():
    sundays, berlin = [{"day": "sunday", "time": "08:00"}], ZoneInfo("Europe/Berlin")
    just_missed = datetime(2027, 3, 21, 7, 1, tzinfo=UTC)
    assert next_departure(sundays, berlin, just_missed) == datetime(2027, 3, 28, 6, tzinfo=UTC)
