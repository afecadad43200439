import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.drivers.codecs import hub, lines
from fesgait.drivers.codecs import sciencemode1 as one
from fesgait.drivers.codecs import sciencemode2 as two
from fesgait.drivers.codecs import sciencemode4 as four
from fesgait.drivers.codecs.sciencemode2 import Entry
from fesgait.drivers.codecs.sciencemode4 import Point, Train, biphasic
from fesgait.drivers.codecs.stuffing import Packet
from tests.support.vectors import SCIENCEMODE1, SCIENCEMODE2, SCIENCEMODE3, SCIENCEMODE4


@pytest.mark.parametrize(
    ("codec", "number", "command", "payload", "wire"),
    [(two, *vector) for vector in SCIENCEMODE2]
    + [(four, *vector) for vector in SCIENCEMODE3 + SCIENCEMODE4],
    ids=lambda value: value[-12:] if isinstance(value, str) else "",
)
def test_golden_frames_both_ways(codec, number, command, payload, wire):
    packet, decoder = Packet(number, command, payload), codec.Decoder()
    assert codec.encode(packet) == bytes.fromhex(wire)
    assert [p for byte in bytes.fromhex(wire) for p in decoder.feed(bytes([byte]))] == [packet]


def test_golden_sciencemode1():
    assert [ours.hex().upper() for ours, _ in SCIENCEMODE1] == [wire for _, wire in SCIENCEMODE1]
    messages = one.Decoder().feed(b"".join(ours for ours, _ in SCIENCEMODE1))
    assert [message.intact for message in messages] == [True] * 8
    assert [messages[n].values for n in (0, 2)] == [(3, 200, 120), (1, 0b10011, 0b10000, 7, 98)]
    assert messages[4].values == (0, 100, 52, 2, 200, 55, 1, 300, 72, 1, 400, 92)
    assert [one.read_acknowledgement(byte) for byte in (0x41, 0xFE)] == [(1, True), (3, False)]


def test_another_drivers_wider_escaping_is_understood():
    (packet,) = two.Decoder().feed(bytes.fromhex("F0 81 03 81 5D 09 20 00 01 81 00 81 5F 0F"))
    assert packet == Packet(9, 32, two.start_list([Entry(0, 341, 10)]))


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: two.init_list([1], 8, 1026),
        lambda: two.init_list([1], 8, 7),
        lambda: two.init_list([1], 2, 40),
        lambda: two.init_list([9], 8, 40),
        lambda: two.start_list([Entry(0, 0, 10)]),
        lambda: two.start_list([Entry(0, 300, 131)]),
        lambda: four.ml_update({1: Train(16_404, biphasic(300, 10))}),
        lambda: four.ml_update({1: Train(40, biphasic(300, 131))}),
        lambda: four.ml_update({1: Train(40, biphasic(4096, 10))}),
        lambda: four.ml_update({1: Train(40, [Point(300, 10), Point(200, -10)])}),
        lambda: four.ml_update(dict.fromkeys(range(1, 9), Train(5, biphasic(300, 10)))),
        lambda: one.single_pulse(1, 300, 128),
        lambda: one.single_pulse(1, 512, 10),
        lambda: one.init([1], 5, 1025),
    ],
)
def test_a_value_that_does_not_fit_or_balance_is_never_sent(attempt):
    with pytest.raises(ValueError, match=r"outside|not charge balanced"):
        attempt()


def test_periods_round_up_and_both_phases_round_alike():
    (train,) = four.read_ml_update(
        four.ml_update({3: Train(1000 / 30, biphasic(300, 10.9))})
    ).values()
    assert (train.period_ms, train.points) == (33.5, list(biphasic(300, 10.5)))
    assert two.main_interval_code(1000 / 30) == (33.5 - 1) * 2


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (b"7,8\n1,2\r\n3;4.5\n-5\t6e1\n 7  8 \n", [(1, 2), (3, 4.5), (-5, 60), (7, 8)]),
        (b"\nheel:1 toe: 2\ntoe=4,other=0,heel=3\n", [(1, 2), (3, 4)]),
        (b"\nbooting\n1\n1,2,3\n1,,2\n1,\xff2\n1,2x\n" + b"1" * 2000 + b",2\n5,6\n7,8", [(5, 6)]),
    ],
)
def test_lines(text, rows):
    assert lines.Decoder(["heel", "toe"]).feed(text) == [{"heel": a, "toe": b} for a, b in rows]


def test_lines_with_decimal_commas():
    assert lines.Decoder(["a", "b"], decimal_comma=True).feed(b"\n1,5;2\n") == [{"a": 1.5, "b": 2}]


SAMPLES = hub.Samples(7, 1234, 5, (0, 1, -1, 256, 0, 0, 9, 9, 9, 32767), 1000, (1, 0, -3, 4))
PACKET = Packet(15, 32, b"\xf0\x0f\x81\x00")
# For each decoder: a good frame, what it holds, and the most that may be kept waiting.
DECODERS = {
    "sciencemode1": (one.Decoder, one.single_pulse(2, 300, 9), one.Message(3, (2, 300, 9)), 25),
    "sciencemode2": (two.Decoder, two.encode(PACKET), PACKET, 128),
    "sciencemode4": (four.Decoder, four.encode(PACKET), PACKET, 1200),
    "hub": (hub.Decoder, hub.encode(SAMPLES), SAMPLES, 201),
    "lines": (lambda: lines.Decoder(["a", "b"]), b"1,2\n", {"a": 1, "b": 2}, 1025),
}
NOISE = st.lists(
    st.binary(max_size=30)
    | st.sampled_from([b"\xf0", b"\x0f", b"\x81", b"\0", b"\n", b"\xf0\x81\x55\x81", b"\x9f\x7f"])
    | st.binary(min_size=1, max_size=2).map(lambda piece: piece * 1500),
    max_size=8,
).map(b"".join)


@pytest.mark.long
@pytest.mark.parametrize("name", DECODERS)
@settings(max_examples=150)
@given(noise=NOISE, sizes=st.lists(st.integers(1, 700), min_size=1, max_size=9))
def test_any_bytes_in_any_chunks_then_resynchronisation(name, noise, sizes):
    make, frame, message, most_bytes = DECODERS[name]
    data, decoder, found, at, turn = noise + frame * 3, make(), [], 0, 0
    while at < len(data):
        size, turn = sizes[turn % len(sizes)], turn + 1
        found += decoder.feed(data[at : (at := at + size)])
        assert len(getattr(decoder, "splitter", decoder).pending or b"") <= most_bytes
    assert found[-2:] == [message, message]
    assert repr(found) == repr(make().feed(data))


@pytest.mark.parametrize("name", ["sciencemode2", "sciencemode4", "hub"])
def test_no_flipped_bit_or_lost_byte_changes_a_message(name):
    make, frame, message, _ = DECODERS[name]
    for at in range(len(frame)):
        for change in [b"", *(bytes([frame[at] ^ 1 << bit]) for bit in range(8))]:
            found = make().feed(frame[:at] + change + frame[at + 1 :])
            assert all(m == message for m in found if getattr(m, "intact", True))
