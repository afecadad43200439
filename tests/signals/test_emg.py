import math

import numpy as np
import pytest

from fesgait.signals.emg import Emg, EmgSettings
from fesgait.sim.sensors.emg import FULL_UV, Electrode, Train

RATES = pytest.mark.parametrize("rate_hz", [1000, 2048, 4000])


def run(rate_hz, effort, seconds, train=None, electrode=None, **settings):
    emg = Emg(EmgSettings(rate_hz, range=(-5000, 5000), **settings))
    emg.stimulating = train is not None
    electrode, envelopes = electrode or Electrode(rate_hz, [0]), []
    for step in range(round(200 * seconds)):
        emg.feed(electrode.sample(step * 5_000_000, effort(step / 200), train))
        envelopes.append(emg.envelope)
    return emg, np.array(envelopes)


@RATES
def test_the_envelope_follows_the_effort(rate_hz):
    _, envelopes = run(rate_hz, lambda s: 0.5 * (2 < s < 5), 7)
    assert envelopes[600:1000].mean() == pytest.approx(0.45 * FULL_UV, rel=0.12)
    assert max(envelopes[200:400].max(), envelopes[-100:].max()) < 0.015 * FULL_UV


@RATES
def test_a_burst_is_found_with_its_two_ends(rate_hz):
    emg, _ = run(rate_hz, lambda s: 0.2 * (2 < s < 3), 4)
    assert (emg.bursts.active, emg.bursts.offset_s) == (False, pytest.approx(3, abs=0.1))
    emg, _ = run(rate_hz, lambda s: 0.2 * (s > 2), 2.04)
    assert (emg.bursts.onsets, emg.bursts.onset_s) == (1, pytest.approx(2, abs=0.025))


@RATES
@pytest.mark.parametrize(("m_wave_uv", "blank_s"), [(0, 0.004), (3000, 0.018)])
def test_stimulation_alone_is_no_burst_and_effort_under_it_is(rate_hz, m_wave_uv, blank_s):
    train = Train(0.04, 4000, m_wave_uv)
    quiet, envelopes = run(rate_hz, lambda s: 0, 4, train, blank_s=blank_s)
    assert (quiet.bursts.onsets, quiet.artefacts) == (0, pytest.approx(100, abs=3))
    assert envelopes[-200:].max() < 0.03 * FULL_UV
    assert run(rate_hz, lambda s: 0.2 * (s > 3), 4, train, blank_s=blank_s)[0].bursts.active


@pytest.mark.parametrize("artefact_uv", [200, 400, 800])
def test_an_artefact_little_above_the_effort_does_not_add_to_it(artefact_uv):
    plain = run(1000, lambda s: 0.15, 6)[1][200:]
    spoilt = run(1000, lambda s: 0.15, 6, Train(0.04, artefact_uv, 0))[1][200:]
    assert spoilt.mean() == pytest.approx(plain.mean(), rel=0.1)


@pytest.mark.parametrize(("mains_hz", "least", "most"), [(60, 0, 1), (50, 30, 100)])
def test_the_notch_takes_out_the_mains_that_it_is_set_for(mains_hz, least, most):
    emg = Emg(EmgSettings(2000, mains_hz))
    emg.feed(800 + 100 * math.sin(math.tau * 60 * n / 2000) for n in range(6000))
    assert least <= emg.envelope < most


@pytest.mark.parametrize("trouble", ["loose", "saturated"])
def test_a_bad_electrode_is_named_and_starts_nothing(trouble):
    electrode = Electrode(1000, [0])

    def effort(time_s):
        setattr(electrode, trouble, time_s > 2)
        return 0

    emg, _ = run(1000, effort, 2.3, electrode=electrode)
    assert emg.trouble == trouble


def test_the_size_of_the_blocks_and_later_samples_change_nothing():
    samples = Electrode(1000, [1]).sample(2 * 10**9, 0.3, Train(0.04, 2000, 0))
    whole, pieces = Emg(EmgSettings(1000)), Emg(EmgSettings(1000))
    whole.feed(samples)
    for start in range(0, len(samples), 7):
        pieces.feed(samples[start : start + 7])
    assert (pieces.envelope, pieces.artefacts) == (whole.envelope, whole.artefacts)


def test_what_is_no_number_leaves_no_trace():
    emg, samples = Emg(EmgSettings(1000)), Electrode(1000, [1]).sample(2 * 10**9, 0.3, None)
    emg.feed([*samples[:900], math.nan, math.inf, 1e308, *samples[900:]])
    assert emg.envelope == pytest.approx(0.27 * FULL_UV, rel=0.25)
