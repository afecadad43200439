import csv
import json

import pytest
from matplotlib.image import imread

from fesgait.app.common.config_files import open_plan
from fesgait.app.simulation.population import with_drawn_patient
from fesgait.app.simulation.sweep import read_grid
from tests.support.processes import fesgait


def sweep(folder, *arguments):
    done = fesgait("sweep", *arguments, "--out", folder, "--json")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert 0.005 < (imread(result["plot"])[..., :3] < 0.9).mean() < 0.9
    return result, done.stderr


@pytest.mark.long
def test_drawn_patients_walk_and_any_one_can_be_seen_again(tmp_path):
    result, log = sweep(tmp_path, "swing-through", "--patients", 4)
    assert (result["patients"], "session 4 of 4" in log) == (4, True)
    assert result["completed"] >= 3
    with (tmp_path / result["table"]).open() as stream:
        assert [float(row["mass_kg"]) for row in csv.DictReader(stream)] == [
            run["mass_kg"] for run in result["runs"]
        ]
    again = fesgait("sim", "swing-through", "--drawn", "--seed", 3, "--out", tmp_path, "--json")
    assert json.loads(again.stdout)["speed_m_s"] == result["runs"][3]["speed_m_s"]


@pytest.mark.long
@pytest.mark.parametrize("more", [(), ("--grid", "flexion_time=300ms:320ms:2")])
def test_a_grid_counts_the_sessions_that_go_wrong(tmp_path, more):
    grid = ("--grid", "quadriceps_level=50%,100%", *more, "--seeds", 1, "--strides", 2)
    result, _ = sweep(tmp_path, "swing-through", *grid)
    outcomes = {run["settings"]["quadriceps_level"]: run["outcome"] for run in result["runs"]}
    assert outcomes["100 %"] == "completed" != outcomes["50 %"]
    assert result["completed"] == result["falls"] + result["stopped"] == result["sessions"] / 2


def test_grids_as_people_type_them():
    assert read_grid(["a=280ms:360 ms:3", "b=1%; 2 %,1%"]) == {
        "a": ["280 ms", "320 ms", "360 ms"],
        "b": ["1 %", "2 %"],
    }


@pytest.mark.long
def test_patients_are_spread_over_15_percent_and_fitted_to_their_size_and_strength():
    base = open_plan("swing-through", "sim", None)
    plans = [with_drawn_patient(base, seed) for seed in range(25)]
    files = [plan.patient.file for plan in plans]
    for shares in (
        [file.mass_kg / 70 for file in files],
        [file.height_m / 1.75 for file in files],
        [file.simulated_body.strength["quadriceps"] / 100 for file in files],
        [file.simulated_body.reflex_latency / 100 for file in files],
    ):
        assert 0.847 < min(shares) < 0.9 < 1.1 < max(shares) < 1.153

    def need(plan):
        file = plan.patient.file
        return file.mass_kg * file.height_m / file.simulated_body.strength["flexion_reflex"]

    def setting(choose, key, name):
        return choose(plans, key=key).settings[name].base()

    assert setting(min, need, "reflex_level") < 0.58 < 0.7 < setting(max, need, "reflex_level")
    assert setting(max, lambda plan: plan.patient.file.height_m, "flexion_time") > 0.335
