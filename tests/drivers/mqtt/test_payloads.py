"""Payloads as Tasmota, Zigbee2MQTT and people's own sketches send them."""

import json
from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesgait.drivers.mqtt.payloads import PayloadReader, Unreadable

NOW_S = 1_800_000_000.75
LOCAL = datetime.fromtimestamp(NOW_S)


def read(payload, *more):
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return PayloadReader("heel", *more).read(data, NOW_S)


@pytest.mark.parametrize(
    ("payload", "value"),
    [
        *((b"512", 512), (b" ON\r\n", 1), (b"false", 0), (b'"5.5"', 5.5), (b"7\0", 7)),
        ({"value": "ON"}, 1),
        ({"value": 2, "other": 3}, 2),
        ({"Time": "2025-01-02T09:00:00", "ANALOG": {"A0": 512}}, 512),
        ({"Time": "2025-01-02T09:00:00", "Switch1": {"Action": "OFF"}}, 0),
        ({"state": "ON"}, 1),
        ({"contact": True, "battery": 90, "linkquality": 87, "voltage": 3025}, 1),
        ({"foot": {"Heel": 512, "Toe": 40}}, 512),
    ],
)
def test_the_value_is_found(payload, value):
    assert read(payload) == (value, 0)


def test_a_path_leads_through_objects_and_lists():
    assert read({"value": 1, "ADS": [{"A0": 3}, {"A0": 4}]}, "ADS.1.A0") == (4, 0)


@pytest.mark.parametrize(
    ("stamp", "age_s"),
    [
        (NOW_S - 0.25, 0.25),
        *((round((NOW_S - 0.25) * per_s), 0.25) for per_s in (10**3, 10**6, 10**9)),
        (int(NOW_S), 0),
        (int(NOW_S) - 3, 2.75),
        (f"{LOCAL:%Y-%m-%d %H:%M:%S}", 0),
        ("2027-01-15T09:00:00.5+01:00", 0.25),
        (NOW_S + 5, 0),
    ],
)
def test_an_age_is_the_least_that_its_time_allows(stamp, age_s):
    assert read({"value": 1, "time": stamp}) == (1, pytest.approx(age_s, abs=1e-6))


def test_the_time_can_be_elsewhere_or_ignored():
    payload = {"value": 1, "time": 12345, "last_seen": NOW_S - 0.5}
    assert [read(payload, None, path)[1] for path in ("last_seen", None)] == [0.5, 0]


@pytest.mark.parametrize(
    ("payload", "more", "words"),
    [
        (b"512 N\x1b[2J", (), r"'512 N\x1b[2J': it is neither"),
        ({"a": 1, "b": {"c": 2}}, (), "it has a, b.c. Name the one"),
        ({"battery": 90}, (), "it has no value"),
        ({"value": None}, (), "value is neither"),
        ({"a": 1}, ("b",), "it has no b"),
        ({"a": 1}, ("a", "Time"), "it has no Time"),
        ({"value": 1, "time": NOW_S - 3600}, (), "3600 s from ours"),
        ({"value": 1, "time": "noon"}, (), "neither a Unix time"),
        (b"[" * 4000, (), "it is neither"),
        (b"1" * 5000, (), "over 4096 bytes"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_quoted_with_the_reason(payload, more, words):
    with pytest.raises(Unreadable) as caught:
        read(payload, *more)
    assert words in str(caught.value)


def test_another_field_never_stands_in_for_the_one_that_was_found():
    reader = PayloadReader("switch")
    assert reader.read(b'{"contact":false}', NOW_S) == (0, 0)
    with pytest.raises(Unreadable, match="it has no contact"):
        reader.read(b'{"temperature":21}', NOW_S)
    assert reader.read(b'{"temperature":21,"contact":true}', NOW_S) == (1, 0)


KEYS = st.sampled_from(["value", "time", "heel"])


@pytest.mark.long
@given(
    st.binary(max_size=40)
    | st.dictionaries(KEYS, st.floats() | st.integers() | st.text(max_size=8) | st.none())
)
def test_any_payload_gives_a_number_and_an_age_or_is_refused(payload):
    with suppress(Unreadable):
        value, age_s = read(payload)
        assert (type(value), 0 <= age_s < 60) == (float, True)
