"""ENTSO-E's bidding zones, and the naming of the auctions in them."""

AREAS = {
    "10YAT-APG------L": "AT",
    "10YBE----------2": "BE",
    "10YCA-BULGARIA-R": "BG",
    "10YCH-SWISSGRIDZ": "CH",
    "10YCZ-CEPS-----N": "CZ",
    "10Y1001A1001A63L": "DE-AT-LU",
    "10Y1001A1001A82H": "DE-LU",
    "10YDK-1--------W": "DK1",
    "10YDK-2--------M": "DK2",
    "10Y1001A1001A39I": "EE",
    "10YES-REE------0": "ES",
    "10YFI-1--------U": "FI",
    "10YFR-RTE------C": "FR",
    "10YGB----------A": "GB",
    "10YGR-HTSO-----Y": "GR",
    "10YHR-HEP------M": "HR",
    "10YHU-MAVIR----U": "HU",
    "10Y1001A1001A59C": "IE(SEM)",
    "10Y1001A1001A73I": "IT-North",
    "10YLT-1001A0008Q": "LT",
    "10YLV-1001A00074": "LV",
    "10YNL----------L": "NL",
    "10YNO-1--------2": "NO1",
    "10YNO-2--------T": "NO2",
    "10YNO-3--------J": "NO3",
    "10YNO-4--------9": "NO4",
    "10Y1001A1001A48H": "NO5",
    "10YPL-AREA-----S": "PL",
    "10YPT-REN------W": "PT",
    "10YRO-TEL------P": "RO",
    "10Y1001A1001A44P": "SE1",
    "10Y1001A1001A45N": "SE2",
    "10Y1001A1001A46L": "SE3",
    "10Y1001A1001A47J": "SE4",
    "10YSI-ELES-----O": "SI",
    "10YSK-SEPS-----K": "SK",
}
MARKET_ZONE = "Europe/Brussels"
"""The coupled market's days run by this clock in every bidding zone."""


def auction(area: str, sequence: str, *, intraday: bool = False) -> tuple[str, list[str], bool]:
    """An auction's name, its aliases, and whether it is the main one: the day-ahead auction of sequence 1."""
    sequence = sequence or "1"
    if intraday:
        return f"{area} intraday {sequence}", [], False
    aliases = [
        sequence,
        f"sequence {sequence}",
        f"{area} sequence {sequence}",
        f"sequence sequence {sequence}",
    ]
    if sequence == "1":
        return area, [*aliases, "day-ahead", f"BZN|{area}"], True
    return f"{area} sequence {sequence}", aliases, False
