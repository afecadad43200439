"""Tables of no known format: which row names the columns, and where the time comes from."""

import numpy as np
import pytest

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_together
from tests.support.signal_files import SAMPLES, facts, names, noted, opened, saved

BODY = "".join(f"{n}.5,{n}.25\n" for n in range(8))


def timed(heading, stamps, above=""):
    return f"{above}{heading},emg\n" + "".join(f"{stamp},{n}.5\n" for n, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("head", "columns", "note"),
    [
        ("a,b\n2000 Hz,100 Hz", ["a", "b"], None),
        ("a,b\nRange=,2 mV", ["a", "b"], "line 2 ('Range=') is no sample"),
        ("a,b\nGain,1000", ["a", "b"], "line 2 ('Gain') is no sample"),
        ("BottomValue=,low", ["1", "2"], "no line above the numbers"),
        ("2148.1481 Hz,148 Hz", ["1", "2"], "no line above the numbers"),
        ("thigh,shank\nfront,back", ["front", "back"], "line 1 could also be the header"),
        ("thigh,shank\nangle,angle", ["thigh:angle", "shank:angle"], None),
        ("# Walk\n# a,b", ["a", "b"], None),
        ("% Columns: a, b", ["a", "b"], None),
        ("dv[1],Force (left)", ["dv[1]", "Force (left)"], None),
    ],
)
def test_the_header_is_found_or_the_doubt_is_said(tmp_path, head, columns, note):
    file = opened(tmp_path, f"{head}\n{BODY}")
    assert (names(file), facts(file.channels[0])[2:]) == (columns, (8, 0.5))
    assert noted(file, note) if note else not file.notes


@pytest.mark.parametrize(
    "head",
    ["mV,N\na,b", "a,b\n[mV],[N]", '"a,mV","b, N"', "# Labels:= a\tb\n# Units:= mV\tN"],
)
def test_units_wherever_they_stand(tmp_path, head):
    file = opened(tmp_path, f"{head}\n{BODY}")
    assert [(c.name, c.unit) for c in file.channels] == [("a", "mV"), ("b", "N")]


def test_a_row_that_numbers_the_columns_is_no_sample(tmp_path):
    file = opened(tmp_path, "0,1,2\n" + "5.5,2.5,-1\n" * 3)
    assert (names(file), facts(file.channels[0])[2:]) == (["0", "1", "2"], (3, 5.5))


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("Sampling rate: 2 kHz", 2000),
        ("# fs=1925.93", 1925.93),
        ("Sample Rate (Hz),200", 200),
        ("SampleRate=60.000", 60),
        ("Left leg, sampled at 500 Hz, low-pass frequency 6 Hz", 500),
        ("Frequency: 40 Hz\nSampling frequency: 1000 Hz", 1000),
        ("Sample interval: 0.5 ms", 2000),
        ("Stimulation frequency: 40 Hz", None),
        ("Heart rate: 70", None),
        ("Sample rate: 1,000 Hz", None),
        ("EMG sample rate: 2000 Hz\nIMU sample rate: 200 Hz", None),
    ],
)
def test_a_rate_above_the_table(tmp_path, line, rate_hz):
    assert facts(opened(tmp_path, f"{line}\n\na,b\n{BODY}").channels[0])[1] == rate_hz


def test_a_statement_does_not_name_a_lone_column(tmp_path):
    file = opened(tmp_path, "Sample rate: 100 Hz\n1\n2\n3\n")
    assert (names(file), file.channels[0].rate_hz) == (["1"], 100)


@pytest.mark.parametrize(
    ("heading", "stamp", "start_s"),
    [
        ("time", lambda n: 1_700_000_000 * 10**9 + n * 10**7, 1.7e9),
        ("timestamp", lambda n: 1_700_000_000_000 + n * 10, 1.7e9),
        ("timestamp", lambda n: 86_400 * 10**9 + n * 10**7, 86_400),  # since the phone started
        ("time_ns", lambda n: n * 10**7, 0),
        ("%time", lambda n: 1_700_000_000 * 10**9 + n * 10**7, 1.7e9),
        ("millis", lambda n: 500 + n * 10, 0.5),
        ("Zeit [ms]", lambda n: n * 10, 0),
        ("Time", lambda n: f"09:00:00.{n:02}", 32_400),
        ("Time", lambda n: f"01/02/2025 9:00:00.{n:02} PM", 75_600),
        ("Time", lambda n: f"23:59:59.9{n}" if n < 10 else f"00:00:00.{n - 10:02}", 86_399.9),
        ("Logged", lambda n: f"2023-11-14T23:13:20.{n:02}+01:00", 1.7e9),
    ],
)
def test_times_in_any_form(tmp_path, heading, stamp, start_s):
    (channel,) = opened(tmp_path, timed(heading, map(stamp, range(30)))).channels
    assert channel.rate_hz == pytest.approx(100, rel=1e-6)
    assert channel.time_s == pytest.approx(start_s + np.arange(30) / 100, abs=1e-6)


@pytest.mark.parametrize(
    ("stamp_ms", "rate_hz"),
    [
        (lambda n: n // 3 * 12, 250),
        (lambda n: (n + 70) // 100 * 1000, 100),  # whole seconds, from within one
        (lambda n: n // 8 * 40 + n % 8 * 0.01, 200),  # as they reached the computer
        (lambda n: round(n / 0.7), 700),
        (lambda n: round(n / 1.1), 1100),
        (lambda n: round(n / 2.0 + 0.1), 2000),
    ],
)
def test_times_in_batches_or_rounded(tmp_path, stamp_ms, rate_hz):
    (channel,) = opened(tmp_path, timed("time_ms", map(stamp_ms, range(400)))).channels
    assert (channel.rate_hz, len(channel.values)) == (pytest.approx(rate_hz, rel=0.002), 400)
    assert (np.diff(channel.time_s) > 0).all()


def test_a_gap_between_batches_stays_a_gap(tmp_path):
    file = opened(tmp_path, timed("time_ms", (n // 4 * 40 + 2000 * (n >= 40) for n in range(80))))
    assert (file.channels[0].rate_hz, file.channels[0].time_s[40]) == (100, pytest.approx(2.4))
    assert noted(file, "batches of about 4")


def test_lost_samples_do_not_lower_the_rate(tmp_path):
    kept = np.flatnonzero(np.random.default_rng(1).random(1000) > 0.1)
    assert opened(tmp_path, timed("time_ms", 10 * kept)).channels[0].rate_hz == 100


def test_a_steady_signal_in_batches_loses_no_rows(tmp_path):
    text = "time_ms,switch\n" + "".join(f"{n // 4 * 40},1\n" for n in range(40))
    assert facts(opened(tmp_path, text).channels[0])[1:3] == (100, 40)


def test_a_stated_rate_stands_in_for_bad_times_and_yields_to_good_ones(tmp_path):
    file = opened(tmp_path, timed("time_s", [0, 0.01, 0.005, 0.03], "Sample rate: 100 Hz\n"))
    assert (file.channels[0].rate_hz, noted(file, "at line 5, the time")) == (100, True)
    file = opened(tmp_path, timed("time_s", np.arange(9) / 50, "Sample rate: 100 Hz\n"))
    assert (file.channels[0].rate_hz, noted(file, "states 100 Hz")) == (50, True)


def test_rows_of_two_sensors_in_turn_are_not_one_signal(tmp_path):
    text = "time_s,sensor,x\n" + "".join(f"{n // 2 / 100},{n % 2},{n}.5\n" for n in range(20))
    with pytest.raises(FileError, match="take turns by 'sensor'"):
        opened(tmp_path, text)


def test_repeated_rows_are_noted_among_several_files_too(tmp_path):
    file = open_together([SAMPLES / "repeated_rows.csv", saved(tmp_path, timed("t", [0, 0.1]))])
    assert len(file.channels[0].values) == 20
    assert file.notes == ["repeated_rows: 2 repeated rows were left out, the first at line 4"]


def test_samples_along_a_row_are_not_so_many_channels(tmp_path):
    with pytest.raises(FileError, match="lie along a row"):
        opened(tmp_path, ("1.5 " * 400 + "\n") * 2)


@pytest.mark.parametrize("head", ["", "a,b\n"])
def test_a_spoilt_first_row_is_still_a_sample(tmp_path, head):
    assert len(opened(tmp_path, f"{head}NaN,NaN\n{BODY}").channels[0].values) == 9
    with pytest.raises(FileError, match="'#DIV/0!' in column"):
        opened(tmp_path, f"{head}#DIV/0!,1\n{BODY}")


def test_a_code_page_that_may_garble_the_names_is_said(tmp_path):
    assert not opened(tmp_path, f"Knie (°),Hüfte\n{BODY}".encode("cp1252")).notes
    assert noted(opened(tmp_path, f"колено,b\n{BODY}".encode("cp1251")), "Windows-1252")


def test_a_stall_of_the_computer_is_no_gap(tmp_path):
    stamps_ms = (2400 if 200 <= n < 240 else n // 4 * 40 for n in range(1000))
    (channel,) = opened(tmp_path, timed("time_ms", stamps_ms)).channels
    assert (channel.rate_hz, len(channel.gaps_s())) == (100, 0)


@pytest.mark.parametrize("seed", range(5))
def test_the_varying_steps_of_a_solver_are_kept(tmp_path, seed):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(np.repeat(10 ** rng.uniform(-5, -2, 100), rng.integers(1, 9, 100)))
    file = opened(tmp_path, timed("time_s", time_s.tolist()))
    assert (file.channels[0].time_s, noted(file, "uneven")) == (pytest.approx(time_s), True)
