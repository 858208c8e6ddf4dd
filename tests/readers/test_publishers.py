"""Each publisher's layouts, in small files of generated values."""

import json

import pytest

from tests.readers.helpers import assert_regular, at, read, refusal, zipped

OASIS_HEADER = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,{}\n"


def oasis_row(hour, price, node="A_1", kind="LMP", market="DAM"):
    times = f"2024-05-01T{hour:02}:00:00-00:00,2024-05-01T{hour + 1:02}:00:00-00:00"
    return f"{times},{node},{market},{kind},{'LMP_PRC' if kind == 'LMP' else 'LMP_CONG_PRC'},{price}\n"


@pytest.mark.parametrize("column", ["MW", "PRC", "VALUE"])
def test_oasis_takes_only_the_lmp_rows_in_time_order(column):
    text = OASIS_HEADER.format(column) + oasis_row(8, -2.5) + oasis_row(7, 9, kind="MCC") + oasis_row(7, 31)
    reading = read(text)
    assert_regular(reading, "2024-05-01T07:00", 60, [0.031, -0.0025])
    assert (reading.format, reading.unit, reading.currency) == ("caiso-oasis", "USD/MWh", "USD")
    assert reading.timezone == "America/Los_Angeles"


def test_several_nodes_are_listed_and_one_can_be_selected():
    text = OASIS_HEADER.format("MW") + oasis_row(7, 31, "NP15_X") + oasis_row(7, 44, "SP15_X")
    assert "--select (over HTTP, ?select=) from 'NP15_X', 'SP15_X'" in refusal(text)
    assert "no series 'ZP26'" in refusal(text, select="ZP26")
    assert_regular(read(text, select="sp15"), "2024-05-01T07:00", 60, [0.044])


def test_an_oasis_archive_with_a_file_for_each_part_of_the_price_gives_the_price():
    header = OASIS_HEADER.format("MW")
    archive = zipped({"a_MCC.csv": header + oasis_row(7, 9, kind="MCC"), "b.csv": header + oasis_row(7, 31)})
    assert_regular(read(archive), "2024-05-01T07:00", 60, [0.031])


def test_oasis_xml_is_read_and_its_error_is_passed_on():
    points = "".join(
        f"<REPORT_DATA><DATA_ITEM>{item}</DATA_ITEM><RESOURCE_NAME>A_1</RESOURCE_NAME>"
        "<INTERVAL_START_GMT>2024-05-01T07:00:00-00:00</INTERVAL_START_GMT>"
        f"<INTERVAL_END_GMT>2024-05-01T07:05:00-00:00</INTERVAL_END_GMT><VALUE>{value}</VALUE></REPORT_DATA>"
        for item, value in [("LMP_ENE_PRC", 1), ("LMP_PRC", 27.125)]
    )
    report = '<m:OASISReport xmlns:m="urn:oasis"><m:RTO>{}</m:RTO></m:OASISReport>'
    archive = zipped({"r.xml": report.format(f"<REPORT_ITEM>{points}</REPORT_ITEM>")})
    assert_regular(read(archive), "2024-05-01T07:00", 5, [0.027125])
    assert "'No data'" in refusal(report.format("<ERROR><ERR_DESC>No data</ERR_DESC></ERROR>"))


def entsoe_series(start, end, minutes, prices, sequence=None, curve="A03", contract="A01"):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    points = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in prices.items()
    )
    return (
        "<TimeSeries><in_Domain.mRID>10YAT-APG------L</in_Domain.mRID>"
        f"<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>"
        "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        f"{f'<{tag}>{sequence}</{tag}>' if sequence else ''}<curveType>{curve}</curveType><Period>"
        f"<timeInterval><start>{start}Z</start><end>{end}Z</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{points}</Period></TimeSeries>"
    )


def entsoe(*series):
    return f'<Publication_MarketDocument xmlns="urn:any:7:0">{"".join(series)}</Publication_MarketDocument>'


HOUR = "2024-05-01T22:00", "2024-05-01T23:00"


def test_entsoe_curve_a03_repeats_a_price_until_the_next_point_and_to_the_end():
    assert_regular(
        read(entsoe(entsoe_series(*HOUR, 15, {3: 20, 1: 10}))), HOUR[0], 15, [0.01, 0.01, 0.02, 0.02]
    )


def test_entsoe_curve_a01_has_a_gap_where_a_point_is_missing():
    reading = read(entsoe(entsoe_series(*HOUR, 15, {1: 10, 3: 20, 4: 30}, curve="A01")))
    assert reading.gaps == [(at("2024-05-01T22:15"), at("2024-05-01T22:30"))]


def test_entsoe_takes_the_first_day_ahead_auction_wherever_it_is_listed():
    text = entsoe(
        entsoe_series(*HOUR, 60, {1: 70}, sequence=1, contract="A07"),
        entsoe_series(*HOUR, 60, {1: 99}, sequence=2),
        entsoe_series(*HOUR, 60, {1: 10}, sequence=1),
    )
    reading = read(text)
    assert (reading.selected, reading.series.value.tolist()) == ("AT", [0.01])
    assert "main series" in reading.notes[0]
    assert [read(text, select=name).series.value[0] for name in ("2", "intraday", "1")] == [0.099, 0.07, 0.01]


def test_entsoe_keeps_an_unnumbered_quarter_hour_auction_apart_from_the_hourly_one():
    text = entsoe(entsoe_series(*HOUR, 15, {1: 99}), entsoe_series(*HOUR, 60, {1: 10}))
    assert_regular(read(text), HOUR[0], 60, [0.01])
    assert_regular(read(text, select="PT15M"), HOUR[0], 15, [0.099] * 4)


def test_entsoe_faults_name_their_place():
    assert "TimeSeries 1, Period 1: the position '5'" in refusal(entsoe(entsoe_series(*HOUR, 15, {5: 1})))
    answer = "<Acknowledgement_MarketDocument><Reason><text>No match</text></Reason>"
    assert "'No match'" in refusal(answer + "</Acknowledgement_MarketDocument>")


def test_entsoe_old_table_gets_the_doubled_hour_right_in_the_zone_of_its_header():
    hours = ["02:00 - 27.10.2024 03:00", *["03:00 - 27.10.2024 04:00"] * 2, "04:00 - 27.10.2024 05:00"]
    rows = "".join(f'"27.10.2024 {span}","{n}.00","RON"\n' for n, span in enumerate(hours, 1))
    reading = read('"MTU (EET/EEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|RO"\n' + rows)
    assert_regular(reading, "2024-10-26T23:00", 60, [0.001, 0.002, 0.003, 0.004])
    assert (reading.selected, reading.currency) == ("RO", "RON")


def test_entsoe_new_table_has_the_day_first_and_sequence_one_as_its_main_series():
    span = '"01/02/2025 00:00:00 - 01/02/2025 00:15:00","BZN|DE-LU"'
    text = (
        '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'
        f'{span},"Sequence Sequence 2","99.00",""\n{span},"Sequence Sequence 1","10.00",""\n'
    )
    assert_regular(read(text), "2025-02-01T00:00", 15, [0.01])
    assert_regular(read(text, select="Sequence 2"), "2025-02-01T00:00", 15, [0.099])


def test_a_table_that_a_spreadsheet_saved_as_one_quoted_column_is_unwrapped():
    text = '"MTU (UTC),""Day-ahead Price [EUR/MWh]"""\n"01.02.2020 00:00 - 01.02.2020 01:00,""41.5"""\n'
    assert_regular(read(text), "2020-02-01T00:00", 60, [0.0415])


@pytest.mark.parametrize(
    "text",
    [
        "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Deutschland/Luxemburg [€/MWh] Originalauflösungen\n"
        "02.01.2024 00:00;02.01.2024 00:15;5,00;1.200,50\n02.01.2024 00:15;02.01.2024 00:30;6,00;-3,00\n",
        "Start date;End date;Belgium [€/MWh] Original resolutions;Germany/Luxembourg [€/MWh] Original resolutions\n"
        "Jan 2, 2024 12:00 AM;Jan 2, 2024 12:15 AM;5.00;1,200.50\nJan 2, 2024 12:15 AM;Jan 2, 2024 12:30 AM;6.00;-3\n",
        "Datum;Anfang;Ende;Belgien [€/MWh];Deutschland/Luxemburg [€/MWh]\n"
        "02.01.2024;00:00;00:15;5;1.200,5\n02.01.2024;00:15;00:30;6;-3\n",
        "Date;Time of day;Belgium[€/MWh];Germany/Luxembourg[€/MWh];Germany/Austria/Luxembourg[€/MWh]\n"
        "Jan 2, 2024;12:00 AM;5;-;1,200.5\nJan 2, 2024;12:15 AM;6;-;-3\n",
    ],
)
def test_smard_prices_read_alike_in_every_layout_and_language(text):
    assert_regular(read(text, default_timezone="Asia/Tokyo"), "2024-01-01T23:00", 15, [1.2005, -0.003])
    assert_regular(read(text, select="BE"), "2024-01-01T23:00", 15, [0.005, 0.006])


def test_smard_ends_that_lie_before_their_start_are_mended():
    text = (
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh]\n31.03.2024 00:00;31.03.2024 01:00;1\n"
        "31.03.2024 01:00;30.03.2024 02:00;2\n31.03.2024 03:00;31.03.2024 04:00;3\n"
    )
    assert_regular(read(text), "2024-03-30T23:00", 60, [0.001, 0.002, 0.003])


def test_smard_energy_per_quarter_hour_becomes_power_and_points_group_thousands():
    text = (
        "Datum;Uhrzeit;Wind Offshore[MWh];Wind Onshore[MWh];Photovoltaik[MWh]\n"
        "01.06.2020;12:00;500;1.500;7.000\n01.06.2020;12:15;250;1.000;6.000\n"
    )
    assert_regular(read(text, select="solar"), "2020-06-01T10:00", 15, [28e6, 24e6])
    assert_regular(read(text, select="wind"), "2020-06-01T10:00", 15, [8e6, 5e6])
    assert_regular(read(text, select="solar+wind"), "2020-06-01T10:00", 15, [36e6, 29e6])


DELIVERY = {"deliveryStart": "2024-11-04T23:00:00Z", "deliveryEnd": "2024-11-05T00:00:00Z"}
PAGE_ROW = {"StartTime": "2024-11-05T00:00:00", "EndTime": "2024-11-05T01:00:00"}
PAGE_CELLS = [{"Name": "SE3", "Value": "1 210,50"}, {"Name": "FI", "Value": "7,00"}]


@pytest.mark.parametrize(
    "answer",
    [
        {"multiAreaEntries": [{**DELIVERY, "entryPerArea": {"FI": 7, "SE3": 1210.5}}], "currency": "SEK"},
        {"multiIndexEntries": [{**DELIVERY, "entryPerArea": {"SE3": 1210.5}}], "currency": "SEK"},
        [
            {
                "deliveryArea": area,
                "currency": "SEK",
                "averagePrice": 1,
                "prices": [{**DELIVERY, "price": price}],
            }
            for area, price in [("FI", 7), ("SE3", 1210.5)]
        ],
        {
            "data": {
                "Rows": [{**PAGE_ROW, "Columns": PAGE_CELLS, "IsExtraRow": extra} for extra in (False, True)]
            },
            "currency": "SEK",
        },
    ],
)
def test_nord_pool_json_reads_alike_in_every_layout(answer):
    reading = read(json.dumps(answer), select="SE3")
    assert_regular(reading, "2024-11-04T23:00", 60, [1.2105])
    assert (reading.format, reading.currency) == ("nordpool-json", "SEK")


def test_nord_pool_portal_csv_is_per_mwh():
    text = "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR)\n01.07.2024 00:00:00;01.07.2024 01:00:00;21.5\n"
    assert_regular(read(text), "2024-06-30T22:00", 60, [0.0215])


SHEET = [
    ["Elspot Prices in DKK/MWh"],
    ["Data was last updated 31-12-2020"],
    ["", "Hours", "SYS", "EE", "EE"],
    ["01-02-2020", "23\xa0-\xa000", "1,5", "", "20,5"],
    ["02-02-2020", "00\xa0-\xa001", "2,5", "30", ""],
]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(";".join, SHEET)),
        "<html><table>" + "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in SHEET) + "</table>",
    ],
)
def test_nord_pool_sheet_joins_the_columns_of_one_area_and_picks_no_area_itself(text):
    reading = read(text, select="ee")
    assert_regular(reading, "2020-02-01T22:00", 60, [0.0205, 0.03])
    assert reading.currency == "DKK"
    assert "'SYS', 'EE'" in refusal(text)


def octopus_rate(start, end, pence, method=None):
    times = {"valid_from": f"2024-05-01T{start}:00Z", "valid_to": end and f"2024-05-01T{end}:00Z"}
    return {"value_exc_vat": pence, "value_inc_vat": pence * 1.05, **times, "payment_method": method}


def test_octopus_is_in_pence_with_vat_unless_the_other_rate_is_selected():
    text = json.dumps({"results": [octopus_rate("10:30", "11:00", -2), octopus_rate("10:00", "10:30", 20)]})
    assert_regular(read(text, currency="GBP"), "2024-05-01T10:00", 30, [0.21, -0.021])
    assert_regular(read(text, select="exc vat"), "2024-05-01T10:00", 30, [0.2, -0.02])
    assert "the prices are in GBP, and the market's currency is EUR" in refusal(text, currency="EUR")


def test_octopus_takes_direct_debit_and_reports_a_rate_without_an_end():
    rates = [
        octopus_rate("11:00", None, 50, "DIRECT_DEBIT"),
        octopus_rate("10:00", "11:00", 40, "NON_DIRECT_DEBIT"),
        octopus_rate("10:00", "11:00", 20, "DIRECT_DEBIT"),
    ]
    reading = read(json.dumps({"results": rates}))
    assert_regular(reading, "2024-05-01T10:00", 60, [0.21])
    assert reading.skipped == ["the file, record 1: the rate has no end"]


def test_awattar_has_epoch_milliseconds():
    start = at("2023-07-02T12:00") * 1000
    point = {
        "start_timestamp": start,
        "end_timestamp": start + 3_600_000,
        "marketprice": -500,
        "unit": "Eur/MWh",
    }
    assert_regular(read(json.dumps({"object": "list", "data": [point]})), "2023-07-02T12:00", 60, [-0.5])


@pytest.mark.parametrize(("minutes", "stamps"), [(5, ("00:05", "00:10")), (30, ("00:30", "01:00"))])
def test_aemo_stamps_the_end_in_market_time_whatever_zone_is_given(minutes, stamps):
    rows = "".join(f"NSW1,2021/01/01 {stamp}:00,7000,{n},TRADE\n" for n, stamp in enumerate(stamps, 1))
    reading = read("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n" + rows, timezone="Australia/Sydney")
    assert_regular(reading, "2020-12-31T14:00", minutes, [0.001, 0.002])
    assert "Australia/Sydney was not applied" in reading.notes[0]


def test_aemo_dispatch_reports_are_joined_and_the_intervention_run_is_left_out():
    def report(stamp, price):
        return (
            "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC\nI,DISPATCH,CASE,2,SETTLEMENTDATE,A,B,C,D,E\n"
            f'D,DISPATCH,CASE,2,"2024/01/01 {stamp}:00",1,2,3,4,5\n'
            "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP\n"
            f'D,DISPATCH,PRICE,5,"2024/01/01 {stamp}:00",SA1,0,{price}\n'
            f'D,DISPATCH,PRICE,5,"2024/01/01 {stamp}:00",SA1,1,999\nC,"END OF REPORT",7\n'
        )

    archive = zipped({f"{n}.zip": zipped({"p.CSV": report(f"10:{5 * n:02}", n)}) for n in (1, 2)})
    assert_regular(read(archive), "2024-01-01T00:00", 5, [0.001, 0.002])


def nyiso(stamps):
    rows = (
        f'"{stamp}","{name}",{ptid},{n * factor}\n'
        for n, stamp in enumerate(stamps, 1)
        for name, ptid, factor in [("N.Y.C.", 61761, 1), ("WEST", 61752, 100)]
    )
    return '"Time Stamp","Name","PTID","LBMP ($/MWHr)"\n' + "".join(rows)


@pytest.mark.parametrize("name", ["N.Y.C.", "nyc", "61761", "J"])
def test_nyiso_repeated_hour_is_told_apart_by_order(name):
    text = nyiso(f"11/05/2017 0{hour}:00" for hour in (0, 1, 1, 2))
    assert_regular(read(text, select=name), "2017-11-05T04:00", 60, [0.001, 0.002, 0.003, 0.004])


def test_nyiso_real_time_stamps_the_end():
    text = nyiso(["01/02/2024 00:05:00", "01/02/2024 00:10:00"])
    assert_regular(read(text, select="WEST"), "2024-01-02T05:00", 5, [0.1, 0.2])


def test_nyiso_real_time_intervals_of_odd_lengths_leave_no_gap():
    ends = ["00:05:00", "00:10:00", "00:15:00", "00:17:30", "00:27:30", "00:30:00", "00:35:00"]
    series = read(nyiso(f"01/02/2024 {end}" for end in ends), select="WEST").series
    assert (series.end - series.start).tolist() == [300, 300, 300, 150, 600, 150, 300]


def test_nyiso_monthly_archive_is_one_series():
    days = {f"{day}.csv": nyiso(f"01/0{day}/2024 {hour:02}:00" for hour in range(24)) for day in (1, 2)}
    assert_regular(
        read(zipped(days), select="nyc"), "2024-01-01T05:00", 60, [n / 1000 for n in range(1, 25)] * 2
    )


@pytest.mark.parametrize(
    ("column", "marks"), [("row_is_current", ("FALSE", "TRUE")), ("version_nbr", (9, 10))]
)
def test_pjm_drops_superseded_rows_and_reads_the_total_price(column, marks):
    text = (
        f"datetime_beginning_utc,pnode_id,pnode_name,system_energy_price_da,total_lmp_da,{column}\n"
        + "".join(
            f"1/2/2024 {time},1,PJM-RTO,77,{price},{mark}\n"
            for time, price, mark in [
                ("11:00:00 AM", 99, marks[0]),
                ("11:00:00 AM", 1, marks[1]),
                ("12:00:00 PM", 2, marks[1]),
            ]
        )
    )
    assert_regular(read(text), "2024-01-02T11:00", 60, [0.001, 0.002])


SUPPLY = "Time,Solar,Wind,Geothermal,Small hydro\n00:00,-30,4000,9,9\n00:05,10,4100,9,9\n"


def test_caiso_supply_takes_its_date_from_the_name_and_has_no_negative_solar():
    assert_regular(
        read(SUPPLY, "20200720/fuelsource.csv", select="solar"), "2020-07-20T07:00", 5, [0, 10_000]
    )
    assert "--day" in refusal(SUPPLY, select="solar")
    assert "MW, and prices are needed" in refusal(SUPPLY, "20200720.csv", select="wind", kind="price")


def test_caiso_chart_download_has_a_row_for_each_fuel():
    text = "Renewables 01/02/2024,0:00,0:05\nSolar,0,0\nWind,4000,4100\nGeothermal,9,9\nSmall hydro,9,9\n"
    assert_regular(read(text, select="wind"), "2024-01-02T08:00", 5, [4e6, 4.1e6])


def test_a_totals_row_is_no_second_node():
    reading = read("REGION,SETTLEMENTDATE,RRP\nSA1,2024/01/01 10:05:00,1\nTotal,,1\n")
    assert (reading.choices, reading.skipped) == (["SA1"], ["the file, line 3: no time"])
