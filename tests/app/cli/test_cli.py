"""The commands, as real processes."""

import json
from pathlib import Path

import pytest
from matplotlib.image import imread
from mcap.reader import make_reader

from tests.support.files import ROOT, line_of, messages, shipped_text
from tests.support.processes import fesgait


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    options = (
        "--strides",
        3,
        "--seed",
        5,
        "--set",
        "flexion_time=310ms",
        "--fault",
        "spike:crutch@3",
    )
    done = fesgait("sim", "swing-through", *options, "--json", cwd=folder)
    return folder, options, done, json.loads(done.stdout)


def test_sim_reports_progress_figures_and_a_picture(walk):
    folder, _, done, result = walk
    assert done.returncode == 0
    assert "stride 3 of 3" in done.stderr
    assert (result["strides"], result["fell"], result["final_state"]) == (3, False, "sit")
    assert result["speed_m_s"] == pytest.approx(
        result["stride_length_m"] / result["stride_time_s"], 0.05
    )
    assert 0.02 < (imread(folder / result["picture"])[..., :3] < 0.9).mean() < 0.3


@pytest.mark.long
def test_the_same_seed_gives_the_same_bytes(walk, tmp_path):
    folder, options, done, result = walk
    assert fesgait("sim", "swing-through", *options, "--json", cwd=tmp_path).stdout == done.stdout
    for key in ("recording", "picture"):
        assert (tmp_path / result[key]).read_bytes() == (folder / result[key]).read_bytes()


def test_the_recording_is_standard_mcap_with_everything_in_it(walk):
    path = walk[0] / walk[3]["recording"]
    with path.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        files = {
            attachment.name: attachment.data.decode() for attachment in reader.iter_attachments()
        }
        topics = {channel.topic for _, channel, _ in reader.iter_messages()}
    assert files == {
        "modes/sit-stand.yaml": shipped_text("mode", "sit-stand"),
        "modes/swing-through.yaml": shipped_text("mode", "swing-through"),
        "patients/simulated.yaml": shipped_text("patient", "simulated"),
        "rigs/sim.yaml": shipped_text("rig", "sim"),
    }
    assert topics >= {"/inputs", "/signals", "/commands", "/transitions", "/output", "/faults"}
    assert (
        messages(path, "/transitions")[2][1]["rule"] == "walking and planted and rises(hand_switch)"
    )


@pytest.mark.long
def test_replaying_our_recording_reproduces_transitions_and_output(walk, tmp_path):
    path = walk[0] / walk[3]["recording"]
    result = json.loads(
        fesgait("replay", "swing-through", path, "--out", tmp_path, "--json").stdout
    )
    assert result["matches_recording"] is True
    assert result["transitions"] == [
        {"time_s": t, **move} for t, move in messages(path, "/transitions")
    ]
    for topic in ("/output", "/signals", "/faults"):
        assert messages(result["recording"], topic) == messages(path, topic)


@pytest.mark.long
@pytest.mark.parametrize("setting", ["flexion_time=400ms", "reflex_level=63%"])
def test_replay_notices_a_change_of_timing_or_of_dose(walk, setting):
    done = fesgait("replay", "swing-through", walk[0] / walk[3]["recording"], "--set", setting)
    assert "departs from the recording" in done.stdout


@pytest.mark.long
def test_a_fall_exits_1_and_its_recording_with_nan_replays(tmp_path):
    faults = ("--fault", "electrode-off:quadriceps@6", "--fault", "nan:knee_left@1")
    done = fesgait("sim", "swing-through", *faults, cwd=tmp_path)
    assert (done.returncode, "FELL" in done.stdout) == (1, True)
    (recording,) = tmp_path.glob("sessions/*.mcap")
    assert "match the recording exactly" in fesgait("replay", "swing-through", recording).stdout


def test_check_gives_file_and_line_in_words_and_in_json(tmp_path):
    text = shipped_text("mode", "swing-through", ("to: early_swing", "to: erly_swing"))
    (tmp_path / "walk.yaml").write_text(text)
    done, line = fesgait("check", "walk.yaml", "--json", cwd=tmp_path), line_of(text, "erly")
    assert done.returncode == 2
    assert (
        done.stderr
        == f"walk.yaml:{line}: unknown state 'erly_swing'. Did you mean 'early_swing'?\n"
    )
    assert json.loads(done.stdout)["problems"][0]["line"] == line
    assert (
        fesgait("check", "swing-through", "sit-stand", "gait-phase", "simulated", "sim").returncode
        == 0
    )


@pytest.mark.long
def test_the_shipped_files_pass_the_check_all_together():
    done = fesgait("check", *(ROOT / "configs").glob("*/*.yaml"))
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.long
def test_graph(tmp_path):
    assert fesgait("graph", "sit-stand").stdout.startswith("stateDiagram-v2")
    fesgait("graph", "sit-stand", "--out", tmp_path / "a.SVG")
    assert (tmp_path / "a.SVG").read_text().startswith("<svg")


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sim swing-thru", "Did you mean 'swing-through'?"),
        ("sim gait-phase", "fesgait replay"),
        ("sim swing-through --set flexion_time=9s", "outside its bounds"),
        ("sim swing-through --set flexion_time", "NAME=VALUE"),
        ("sim swing-through --fault stuk:crutch_left@8", "Did you mean 'stuck'?"),
        ("sim swing-through --fault stuck:quadriceps@8", "unknown target"),
        ("sim swing-through --fault stuck", "KIND:TARGET@SECONDS"),
        ("sim swing-through --out file/x", "cannot write here"),
        ("sim swing-through --strides -1", "--strides"),
        ("run swing-through --rig sim --rate-hz 5000", "--rate-hz"),
        ("run swing-through --rig sim --rate-hz nan", "--rate-hz"),
        ("run swing-through --rig sim --out file", "cannot write here"),
        ("run swing-through --rig lab.yaml", "--patient"),
        ("replay gait-phase missing.csv", "cannot be read"),
        ("graph sit-stand --out lab.yaml", "will not write"),
        ("graph sit-stand --out file", "will not write"),
        ("emulate p42", "Did you mean 'p24'?"),
        ("emulate p24 --fault emergency-switch@1", "no fault 'emergency-switch'"),
        ("emulate hub --sim", "needs a stimulator"),
        ("sim exercise --strides 3", "keeps the patient seated"),
        ("sim swing-through --rig bench --patient simulated", "real devices"),
        ("sim swing-through --then drop-foot", "no dose for tibialis_anterior_left"),
        ("sim swing-through --command sett@3", "Did you mean 'set'?"),
        ("sweep swing-through --grid flexion_time=1s,2s", "outside its bounds"),
        ("sweep swing-through --grid flexion_time=0,3s", "needs a unit"),
        ("sweep swing-through --grid flexion_time=1ms:2s:3", "one unit"),
        ("sweep swing-through --patients 3 --seeds 3", "Keep one"),
        ("sweep gait-phase", "fesgait replay"),
        ("gait lab.yaml", "not a fesgait recording"),
        ("calibrate --rig bench", "--patient"),
        ("calibrate --rig bench --patient simulated --auto", "only a simulated rig"),
        ("calibrate --rig sim --only quadricep", "Did you mean"),
        ("check drop-foot sim", "no channel for tibialis_anterior_left"),
        ("check .", "not an ordinary file"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_leaves_nothing_behind(tmp_path, command, words):
    (tmp_path / "file").touch()
    (tmp_path / "lab.yaml").write_text(shipped_text("rig", "sim", ("driver: sim", "driver: lab")))
    done = fesgait(*command.split(), cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert {Path(p).name for p in tmp_path.iterdir()} == {"file", "lab.yaml"}
