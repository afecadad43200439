"""Replay of other people's tables."""

import json
import random
import runpy
from statistics import median

import pytest

from fesgait.analysis.gait.events import EventScore
from fesgait.app.common.config_files import assignments, open_mode, open_rig
from fesgait.app.recordings.replay import ReplayOptions, replay
from fesgait.drivers.readers.errors import FileError
from tests.support.files import ROOT, messages, problems_of
from tests.support.processes import fesgait


def foot(time_s):
    """Contact on every whole second, foot off 0.6 s later."""
    share = round(time_s % 1, 6)
    return float(share < 0.4), float(0.2 <= share < 0.6)


def table(tmp_path, header, row, count=500):
    (path := tmp_path / "t.csv").write_text("\n".join([header, *map(row, range(count))]))
    return path


def moves(path, mode="gait-phase", mapping=(), **options):
    options = ReplayOptions(mapping=assignments("--map", mapping), **options)
    return [(m["time_s"], m["to"]) for m in replay(open_mode(mode), path, options)["transitions"]]


# The first foot-off is left out: no unloaded foot has been seen by then.
EXPECTED = [move for n in range(5) for move in ((n + 0.6, "swing"), (n + 1, "stance"))][1:-1]


@pytest.mark.parametrize(
    ("header", "clock", "options"),
    [
        ("time_s,heel,toe", lambda n: n / 100, {}),
        ("Time (ms),HEEL,Toe [V]", lambda n: 5000 + 10 * n, {}),
        ("clock_ms,a,b", lambda n: 10 * n, {"mapping": ["heel=a", "toe=3", "time=clock_ms"]}),
        ("sample,heel,toe", lambda n: n + 1, {"rate_hz": 100}),
        ("", lambda n: n, {"rate_hz": 100, "mapping": ["heel=2", "toe=3"]}),
    ],
)
def test_time_and_columns_are_found(tmp_path, header, clock, options):
    path = table(tmp_path, header, lambda n: "{},{},{}".format(clock(n), *foot(n / 100)))
    assert moves(path, **options)[1:] == EXPECTED


@pytest.mark.long
@pytest.mark.parametrize(("gain", "offset"), [(0.001, 2.7), (800, -50), (4000, 20_000)])
def test_gait_phase_adapts_to_any_scale_and_keeps_quiet_in_a_pause(tmp_path, gain, offset):
    rng = random.Random(0)

    def row(n):
        loads = foot(n / 100) if n < 520 else (0.5, 0.5)
        return ",".join(str(offset + gain * (load + rng.gauss(0, 0.002))) for load in loads)

    assert moves(table(tmp_path, "heel,toe", row, 3000), rate_hz=100)[1:] == [
        *EXPECTED,
        (5, "stance"),
    ]


def test_a_gap_only_warns_when_nothing_is_stimulated(tmp_path):
    path = table(
        tmp_path,
        "heel,toe",
        lambda n: "nan,nan" if 165 < n < 190 else "{},{}".format(*foot(n / 100)),
    )
    result = replay(open_mode("gait-phase"), path, ReplayOptions(rate_hz=100))
    assert (len(result["transitions"]), result["faults"]) == (9, [])
    assert "sensor_invalid" in [warning["kind"] for warning in result["warnings"]]


def test_swing_through_over_a_table_with_units_and_commands(tmp_path):
    def row(n):
        return f"{n / 100},{int(n == 400)},{0.3 if n >= 420 else 0.08},{300 if n >= 410 else 80}"

    path = table(tmp_path, "time,hand_switch,crutch_left (kN),crutch_right_n", row)
    assert moves(path, "swing-through", commands=["walk@3", "stand@0"])[2:] == [
        (4.0, "pre_swing"),
        (4.21, "early_swing"),
        (4.53, "late_swing"),
        (4.73, "stance"),
    ]


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("sample,heel,toe", "{0},1,2", "--rate-hz"),
        ("time,heel,toe", "{0}0,1,2", "time_s or time_ms"),
        ("time (frames),heel,toe", "{0},1,2", "no known unit of time"),
        ("time_s,heel,toe", "0.{0},1,2", ":12: the time is missing or does not increase"),
        ("time_s,heal,toe", "{0},1,2", "Did you mean 'heal'"),
        ("time_s,heel,heel,toe", "{0},1,2,3", "columns 2 and 3"),
        ("time_s,heel,toe", "{0},1,", "holds no values"),
    ],
)
def test_what_cannot_be_known_is_asked_for(tmp_path, header, row, words):
    with pytest.raises(FileError, match=words):
        moves(table(tmp_path, header, row.format))


def test_refused_and_unused_commands_and_gaps_in_time_are_noted(tmp_path):
    path = table(
        tmp_path,
        "time,hand_switch,crutch_left,crutch_right",
        lambda n: f"{n / 100 + 30 * (n > 300)},0,1,1",
    )
    notes = replay(open_mode("swing-through"), path, ReplayOptions(commands=["sit@1", "stand@99"]))[
        "notes"
    ]
    for words in ("sit at 1.00 s was refused", "after the last sample", "jumps after 3 s"):
        assert any(words in note for note in notes), notes


def test_volts_are_not_taken_for_newtons(tmp_path):
    path = table(tmp_path, "time_s,hand_switch,crutch_left (V),crutch_right", "{},0,1,1".format)
    with pytest.raises(FileError, match="'crutch_left' needs N"):
        moves(path, "swing-through")


@pytest.mark.long
def test_gait_phase_finds_the_foot_contacts_in_real_recordings(data):
    benchmark = runpy.run_path(ROOT / "benchmarks" / "gait_phase.py")
    scores = benchmark["score_recordings"](data / "walking_fsr")
    held_out = [score for name, score in scores.items() if name[:3] not in benchmark["CHOSEN_ON"]]
    assert (len(scores), len(held_out)) == (33, 15)
    for score in (sum(scores.values(), EventScore()), sum(held_out, EventScore())):
        assert len(score.errors_s) >= 0.99 * score.references
        assert score.extra <= 0.01 * score.references
        assert round(median(map(abs, score.errors_s)), 3) <= 0.030


@pytest.mark.long
def test_drop_foot_lifts_through_the_swings_of_real_recordings(data):
    benchmark = runpy.run_path(ROOT / "benchmarks" / "drop_foot.py")
    score = benchmark["score_recordings"](data / "walking_fsr")["held out"]
    assert score.swings > 200
    assert len(score.leads_s) >= 0.95 * score.swings
    assert score.extra <= 0.02 * score.swings


@pytest.mark.long
def test_drop_foot_on_a_plain_switch_has_ramps_an_extension_and_a_time_limit(tmp_path):
    heel = [1] * 100 + [0] * 60 + [1] * 100 + [0] * 400
    (tmp_path / "a.csv").write_text("heel\n" + "".join(f"{value}\n" for value in heel))
    done = fesgait(
        "replay", "drop-foot", "a.csv", "--rate-hz=100", "--out=.", "--json", cwd=tmp_path
    )
    result = json.loads(done.stdout)
    assert [(move["to"], move["time_s"]) for move in result["transitions"]] == [
        *(("stance", 0), ("swing", 1.03), ("extension", 1.62), ("stance", 1.72)),
        *(("swing", 2.63), ("stance", 4.63)),
    ]
    currents = {
        t: output.get("tibialis_anterior_left", {}).get("current_ma", 0)
        for t, output in messages(tmp_path / result["recording"], "/output")
    }
    assert [currents[t] for t in (1.08, 1.13, 1.77, 1.87)] == pytest.approx([26, 38, 30, 0])


RIG = """\
version: 1
name: lab
devices: {board: {driver: text}}
signals:
  load: {device: board, channel: a0, unit: N, zero: 100, gain: 2, max: 500 N}
"""
LOADED = """\
version: 1
name: loaded
knees: voluntary
signals: {load: N}
states:
  light: {posture: seated, transitions: [{when: load > 100 N, to: heavy}]}
  heavy: {posture: seated}
"""


def test_a_rig_gives_raw_columns_its_channels_gains_and_ranges(tmp_path):
    path = table(tmp_path, "time_s,a0", lambda n: f"{n / 100},{999 if n == 20 else n}", 200)
    (mode := tmp_path / "mode.yaml").write_text(LOADED)
    (rig := tmp_path / "rig.yaml").write_text(RIG)
    assert moves(path, str(mode), ["load=a0"]) == [(0.2, "heavy")]
    assert moves(path, str(mode), rig=open_rig(str(rig))) == [(1.51, "heavy")]
    (problem,) = problems_of(lambda: moves(path, rig=open_rig(str(rig))))
    assert "has no signal 'heel'" in problem.message


@pytest.mark.long
def test_a_rig_replaces_that_of_a_recording(tmp_path):
    path = table(tmp_path, "time_s,load", lambda n: f"{n / 100},{n}", 200)
    (tmp_path / "mode.yaml").write_text(LOADED)
    (tmp_path / "other.yaml").write_text(RIG)
    (tmp_path / "rig.yaml").write_text(RIG.replace("board", "file").replace("a0", "load"))

    def replayed(*words):
        return json.loads(fesgait("replay", "mode.yaml", *words, "--json", cwd=tmp_path).stdout)

    recording = replayed(path, "--out", tmp_path)["recording"]
    result = replayed(recording, "--rig", "rig.yaml")
    assert (result["transitions"][0]["time_s"], result["matches_recording"]) == (1.51, False)
    assert (
        "no device 'board'" in replayed(recording, "--rig", "other.yaml")["problems"][0]["message"]
    )
