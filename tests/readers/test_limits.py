"""Damaged, foreign and oversized files get a refusal and nothing worse."""

import contextlib
import gzip
import subprocess
import sys
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import BadInput, Refusal, TooLarge
from app.readers import MAX_FILE_BYTES, load, read_anything
from tests.readers.helpers import read, refusal, source, zipped
from tests.readers.test_own_tables import CLEAN, SAME_TABLE
from tests.readers.test_publishers import HOUR, SUPPLY, entsoe, entsoe_series, nyiso


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"start,price\n", "no rows"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0 book", "save it as xlsx"),
        (bytes(range(256)), "not text"),
        (b"<!DOCTYPE html><p>Please sign in", "web page"),
        (b'{"data": [1,\n', "line 2, column 1: not valid JSON"),
        (b"[[]]", "no table"),
        (b"[" * 5000, "nested too deeply"),
        (b"<a>\n<b></a>", "line 2: not valid XML"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "entities"),
        (b'start,price\n2024-01-01T00:00Z,"1\n2024-01-01T01:00Z,2\n', "line 2: a quote opens"),
        (b"start,price\n2024-01-01T00:00Z,1\n", "how long"),
        (b"start,price\nsoon,1\nlater,2\n", "no column of times"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
        (zipped({"p.csv": CLEAN})[:-30], "damaged"),
        (zipped({"p.csv": CLEAN}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"[Content_Types].xml": "<a/>"}), "workbook is damaged"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": CLEAN})})})}), "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(content, cause):
    message = refusal(content, "bad.dat")
    assert message.startswith("bad.dat")
    assert cause in message


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: b" " * (MAX_FILE_BYTES + 1), "larger than 64 MiB"),
        (lambda: gzip.compress(b"0" * 2**20) * 65, "expands to more than 64 MiB"),
        (
            lambda: zipped(dict.fromkeys("ab", gzip.compress(b"0" * 2**20) * 33)),
            "expands to more than 64 MiB",
        ),
        (lambda: zipped({str(n): "" for n in range(1001)}), "1,000 files"),
        (lambda: "a\n" * 1_000_001, "1,000,000 rows"),
        (lambda: entsoe(entsoe_series("2000-01-01T00:00", "2100-01-01T00:00", 1, {1: 1})), "1,000,000 rows"),
    ],
)
def test_a_file_past_a_limit_is_refused_stating_the_limit(make, limit):
    with pytest.raises(TooLarge, match=limit):
        read(make())


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(BadInput, match=r"none\.csv: there is no such file"):
        load(tmp_path / "none.csv")
    with pytest.raises(BadInput, match="folder"):
        load(tmp_path)


def test_text_from_a_file_cannot_steer_a_terminal():
    message = refusal("start,\x1b[2Ja,b\n2024-01-01T00:00Z,1,2\n2024-01-01T01:00Z,1,2\n", "\x1b[31m.csv")
    assert "\x1b" not in message


SAMPLES = [
    *(content for content in SAME_TABLE.values() if isinstance(content, str)),
    entsoe(entsoe_series(*HOUR, 15, {1: 10})),
    nyiso(["11/05/2017 01:00"] * 2),
    SUPPLY,
    "arrival,departure,energy_kwh\n2024-01-01 10:00,2024-01-01 12:00,5\n",
    "start,home,load_kw\n2024-01-01 10:00,a,1\n2024-01-01 11:00,a,1\n",
]


@settings(max_examples=200)
@given(
    st.sampled_from(SAMPLES),
    st.floats(0, 1),
    st.integers(0, 20),
    st.text('019,;.:-+/"\n eZ{}[]<>²', max_size=4),
)
def test_any_damage_ends_in_a_result_or_a_refusal(text, where, length, filling):
    cut = int(where * len(text))
    with contextlib.suppress(Refusal):
        result = read_anything(source(text[:cut] + filling + text[cut + length :]), timezone="CET")
        if series := getattr(result, "series", None):
            assert (series.start < series.end).all()
            assert (series.end[:-1] <= series.start[1:]).all()


def test_importing_the_readers_loads_no_library_that_only_some_files_need():
    heavy = {"openpyxl", "dateutil", "charset_normalizer", "defusedxml", "pydantic"}
    code = f"import sys, app.readers; sys.exit(len({heavy} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
