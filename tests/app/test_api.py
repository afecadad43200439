import re

import numpy as np
import pytest

from fesgait.app.api import ConfigError, Simulation
from tests.support.files import ROOT
from tests.support.signal_files import SAMPLES


@pytest.mark.long
def test_the_examples_in_the_docs_run(capsys, monkeypatch):
    monkeypatch.chdir(SAMPLES)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)
    names = {}
    for example in examples:
        exec(example, names)
    assert len(examples) >= 2
    assert "stance" in capsys.readouterr().out


def test_stepping_by_hand():
    simulation = Simulation("sit-stand", settings={"quadriceps_level": "90 %"})
    assert all(len(values) == 0 for values in simulation.trace().values())
    simulation.step()
    simulation.command("walk")
    simulation.command("stand")
    simulation.step(6)
    trace, result = simulation.trace(), simulation.result()
    assert (simulation.time_s, simulation.state, simulation.finished) == (6.005, "stance", False)
    assert {values.shape for values in trace.values()} == {(1201,)}
    assert trace["quadriceps_left_ma"][[0, -1]] == pytest.approx([0, 83.4])
    assert list(np.unique(trace["state"])) == ["sit", "stance", "stand_up"]
    assert trace["hip_z_m"][-1] > trace["hip_z_m"][100] + 0.3
    assert (result["stood"], "walk at 0.01 s was refused" in result["notes"][0]) == (True, True)
    with pytest.raises(ValueError, match="nobody would end"):
        simulation.run()


@pytest.mark.parametrize(
    "bad",
    [
        {"settings": {"nope": "1"}},
        {"faults": ["x"]},
        {"rig": "bench"},
        {"strides": -1},
        {"seed": -1},
    ],
)
def test_bad_input_is_a_config_error(bad):
    with pytest.raises(ConfigError):
        Simulation("swing-through", **bad)
