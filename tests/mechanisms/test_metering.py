"""From register readings to the energy of slots."""

from hypothesis import given
from hypothesis import strategies as st

from app.mechanisms.metering import Interval, Reading, Window, judge, spread


def flags(*registers_kwh, hours_apart=0.25):
    readings = [Reading(n * hours_apart * 3600, round(kwh * 1000)) for n, kwh in enumerate(registers_kwh)]
    return judge(readings, 11_000)[0]


def slot(index, expected_wh):
    return Window(900 * index, 900 * index + 900, expected_wh, 900 * index, 900 * index + 900)


def test_a_meter_that_reads_zero_for_a_while_is_trusted_again():
    assert flags(100, 0, 0, 0, 0, 101) == [None, "lower", "lower", "lower", "lower", None]


def test_an_undeclared_new_meter_stays_flagged_when_it_passes_the_old_register():
    assert flags(7, 0, 2, 4, 6, 8, 10) == [None] + ["lower"] * 6


def test_a_jump_does_not_become_believable_by_waiting():
    assert flags(0, 100, 101, 102, 103, 104, 105, 106, 107, hours_apart=1) == [None] + ["jump"] * 8


def test_energy_between_two_readings_follows_the_dispatch():
    assert spread(
        [Interval(0, 2700, 3000)], [slot(0, 1000), slot(1, 0), slot(2, 3000), slot(3, 500)], 11_000
    ) == [
        750,
        0,
        2250,
        None,
    ]


def test_the_unread_part_of_a_slot_counts_as_dispatched():
    assert spread([Interval(0, 300, 100)], [slot(0, 900)], 11_000) == [700]


def test_a_session_is_not_billed_for_what_could_not_have_flowed_during_it():
    assert spread([Interval(-86_400, 900, 200_000)], [slot(0, 1000)], 4000) == [
        2500
    ]  # 1.5 x 1 kWh, and 1 kWh.


@given(
    st.lists(st.integers(0, 2750), min_size=1, max_size=8),
    st.lists(st.tuples(st.floats(0.01, 1), st.integers(0, 1000)), min_size=1, max_size=8),
)
def test_every_metered_wh_lands_in_exactly_one_slot(expected, steps):
    total = sum(share for share, _ in steps)
    marks = [
        900 * len(expected) * sum(share for share, _ in steps[:n]) / total for n in range(len(steps) + 1)
    ]
    intervals = [Interval(marks[n], marks[n + 1], energy_wh) for n, (_, energy_wh) in enumerate(steps)]
    energies = spread(intervals, [slot(n, energy_wh) for n, energy_wh in enumerate(expected)], 11_000)
    assert sum(energies) == sum(energy_wh for _, energy_wh in steps)
    assert min(energies) >= 0
