import json
from datetime import datetime

import numpy as np
import pytest

from app.errors import BadInput
from app.readers import read_homes, read_renewables, read_sessions
from tests.readers.helpers import assert_regular, at, source, workbook

STAY = "2019-05-02T06:00", "2019-05-02T15:30"
ACN_ITEM = {
    "connectionTime": "Thu, 02 May 2019 06:00:00 GMT",
    "doneChargingTime": "Thu, 02 May 2019 09:00:00 GMT",
    "disconnectTime": "Thu, 02 May 2019 15:30:00 GMT",
    "kWhDelivered": 12.5,
    "userInputs": [{"kWhRequested": 40, "modifiedAt": "Thu, 02 May 2019 06:01:00 GMT"}] * 2,
}
ACN_CSV = (
    "arrival,estimated_departure,departure,requested_energy (kWh),delivered_energy (kWh)\n"
    "2019-05-01 23:00:00-07:00,2019-05-02 01:00:00-07:00,2019-05-02 08:30:00-07:00,40,12.5\n"
)
EPFL = [
    ["CCS", "Arrival", "Departure", "Energy (Wh)", "Preq_max (W)", "Pmax (W)", "Energy capacity (Wh)"],
    [
        "CCS1",
        *map(datetime.fromisoformat, ["2019-05-02T08:00", "2019-05-02T17:30"]),
        12500,
        99000,
        50000,
        70000,
    ],
]


@pytest.mark.parametrize(
    ("content", "name", "max_kw"),
    [
        (f"arrival,departure,energy_kwh,max_kw\n{STAY[0]}Z,{STAY[1]}Z,12.5,11\n", "sessions", 11),
        (ACN_CSV, "acn", np.nan),
        (json.dumps({"_items": [ACN_ITEM]}), "acn", np.nan),
        (
            "Start_plugin;Start_plugin_hour;End_plugout;El_kWh\n02.05.2019 08:00;8;02.05.2019 17:30;12,5",
            "norway",
            np.nan,
        ),
        (
            "plugin_time;plugout_time;energy_session\n2019-05-02 08:00:00;2019-05-02 17:30:00;12,5",
            "norway",
            np.nan,
        ),
        (workbook(Sessions=EPFL), "epfl", 50),
        (
            "Start Date,Start Time,End Date,End Time,kWh\n2019-05-02,15:00,2019-05-03,00:30,12.5",
            "sessions",
            np.nan,
        ),
        ("Date,Arrival,Departure,Energy (kWh)\n2019-05-02,15:00,00:30,12.5", "sessions", np.nan),
    ],
    ids=range(8),
)
def test_a_session_reads_alike_from_every_publisher(content, name, max_kw):
    sessions = read_sessions(source(content), default_timezone="Asia/Tokyo")
    assert (sessions.arrival.tolist(), sessions.departure.tolist()) == ([at(STAY[0])], [at(STAY[1])])
    assert (sessions.format, sessions.energy_kwh.tolist()) == (name, [12.5])
    np.testing.assert_equal(sessions.max_kw, [max_kw])


def test_the_requested_energy_can_be_selected():
    assert read_sessions(source(ACN_CSV), select="requested").energy_kwh.tolist() == [40]


def test_skipped_sessions_are_reported_and_the_others_keep_their_row():
    early, late = (f"{time}Z" for time in STAY)
    rows = [
        f"{early},NA,1",
        f"{early},{late},2",
        "",
        f"{late},{early},3",
        f"{early},{late},-4",
        f"{early},{late},0",
    ]
    sessions = read_sessions(source("arrival,departure,energy_kwh\n" + "\n".join(rows), "s.csv"))
    assert (sessions.row.tolist(), sessions.energy_kwh.tolist()) == ([1, 4], [2, 0])
    assert sessions.skipped == [
        "s.csv, line 2: no departure",
        "s.csv, line 5: the departure is not after the arrival",
        "s.csv, line 6: the energy of -4 kWh is not between 0 and 5000",
    ]


def test_a_departure_before_its_arrival_on_the_wall_lies_in_the_second_pass_of_the_hour():
    text = "arrival,departure,energy_kwh\n2026-10-25 02:50,2026-10-25 02:10,1\n"
    sessions = read_sessions(source(text), timezone="Europe/Berlin")
    assert (sessions.departure - sessions.arrival).tolist() == [20 * 60]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"arrival,energy_kwh\n{STAY[0]}Z,1", "column departure"),
        (f"arrival,departure,energy\n{STAY[0]}Z,{STAY[1]}Z,1", "--unit"),
        (f"arrival,departure,energy_kwh\n{STAY[0]},{STAY[1]},1", "--timezone"),
        (
            f"arrival,departure,energy_kwh\n{STAY[0]}Z,{STAY[1]}Z,lots",
            "line 2: the energy 'lots' is not a number",
        ),
    ],
)
def test_sessions_that_cannot_be_understood_are_refused(text, cause):
    with pytest.raises(BadInput, match=cause):
        read_sessions(source(text))


def test_homes_may_be_interleaved_and_lack_solar():
    text = (
        "Start;Home;Load (W);PV (kWh)\n2024-06-01T10:30Z;b;300;\n2024-06-01T10:00Z;a;500;1,5\n"
        "2024-06-01T10:00Z;b;200;\n2024-06-01T10:30Z;a;700;2\n"
    )
    homes = read_homes(source(text))
    assert list(homes) == ["b", "a"]
    for name, load_kw, pv_kw in [("a", [0.5, 0.7], [3, 4]), ("b", [0.2, 0.3], [0, 0])]:
        assert_regular(homes[name].load_kw, "2024-06-01T10:00", 30, load_kw)
        assert_regular(homes[name].pv_kw, "2024-06-01T10:00", 30, pv_kw)


def renewables(header, first, second):
    return read_renewables(source(f"start,{header}\n2024-06-01T10:00Z,{first}\n2024-06-01T11:00Z,{second}\n"))


@pytest.mark.parametrize(
    ("header", "first", "second", "shares"),
    [
        ("solar,wind", "0.2,0.9", "0.8,0.3", {"solar": [0.2, 0.8], "wind": [0.9, 0.3]}),
        ("PV (kW),load_kw", "-0.01,5", "0.5,5", {"solar": [0, 1]}),
        ("wind onshore,wind offshore,wind speed", "10,10,3", "50,30,4", {"wind": [0.25, 1]}),
        ("renewables_kw", "10", "40", {"solar": [0.25, 1]}),
    ],
)
def test_renewables_are_shares_of_their_peak(header, first, second, shares):
    assert {
        name: series.value.tolist() for name, series in renewables(header, first, second).items()
    } == shares


def test_prices_are_not_taken_for_renewables():
    with pytest.raises(BadInput, match="no series named solar or wind, only 'price'"):
        renewables("price", 0.1, 0.2)


def test_rows_that_renewables_lack_are_reported():
    text = "start,solar\n2024-06-01T10:00Z,0.1\n2024-06-01T11:00Z,fault\n2024-06-01T12:00Z,0.3\n"
    assert read_renewables(source(text, "r.csv")).skipped == ["r.csv, line 3: 'fault' is not a number"]


def test_a_unit_that_contradicts_the_sessions_is_refused_and_a_power_without_one_is_noted():
    text = f"arrival,departure,energy_kwh,max_power\n{STAY[0]}Z,{STAY[1]}Z,5,11\n"
    with pytest.raises(BadInput, match="is in kWh, not Wh"):
        read_sessions(source(text), unit="Wh")
    assert "'max_power' states no unit" in read_sessions(source(text), unit="kWh").notes[0]


def one_home(name, pv="0"):
    return f"start,home,load_kw,pv_kw\n2024-01-15T10:00Z,{name},1,{pv}\n2024-01-15T11:00Z,{name},1,{pv}\n"


def test_a_home_whose_solar_is_marked_as_absent_has_none():
    assert read_homes(source(one_home("a", pv="n/a")))["a"].pv_kw.value.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("gbk", ["张伟", "王芳家", "李娜", "北京", "一号楼"]),
        ("cp949", ["김민수", "서울", "박지영", "행복아파트", "햇빛 쉼터"]),
        ("cp932", ["さくら"]),
        ("cp1251", ["Иванов"]),
        ("cp1252", ["Müller", "Jääskö"]),
    ],
)
def test_a_short_name_is_read_in_its_own_code_page(code_page, names):
    assert [next(iter(read_homes(source(one_home(name).encode(code_page))))) for name in names] == names
