import pytest

from fesgait.analysis.gait.figures import GaitMeter, Limb, Sample

STAND, AIR, DRAG = "stand", "air", "drag"


def figures(*stretches, upright=True):
    """At 50 Hz, from (samples, what the left foot does at 2 m/s, the muscles that are on)."""
    meter, x_m = GaitMeter(), 0.0
    moments = [(doing, muscles) for count, doing, *muscles in stretches for _ in range(count)]
    for tick, (doing, muscles) in enumerate(moments):
        x_m += 0.04 * (doing != STAND)
        left = Limb(doing != AIR, x_m, 0.0, toe_down=doing != AIR)
        legs = {"left": left, "right": Limb(True, 0.0, 0.0, toe_down=True)}
        meter.add(Sample(tick / 50, legs, {}, None, upright=upright))
        meter.stimulate(tick / 50, muscles)
    found = meter.figures()
    return (
        found["toe_drags"],
        found["false_steps"],
        [round(s.length_m, 2) for s in meter._swings("left")],
    )


@pytest.mark.parametrize(
    ("swing", "drags"),
    [
        ([(20, AIR)], 0),
        ([(1, DRAG), (18, AIR), (1, DRAG)], 0),  # leaving the floor, and landing
        ([(9, AIR), (1, DRAG), (10, AIR)], 1),
        ([(3, AIR), (2, DRAG), (3, AIR), (8, DRAG), (4, AIR)], 1),
        ([(20, DRAG)], 1),
    ],
)
def test_a_dragged_swing_is_one_swing_and_one_drag(swing, drags):
    assert figures((10, STAND), *swing, (10, STAND)) == (drags, 0, [0.8])


LIFT, REFLEX = "tibialis_anterior_left", "flexion_reflex_right"


@pytest.mark.parametrize(
    ("stretches", "false_steps"),
    [
        ([(5, STAND, LIFT), (20, AIR, LIFT)], 0),
        ([(5, STAND, LIFT), (10, STAND), (20, AIR)], 0),  # the leg answers late
        ([(5, STAND, LIFT), (20, STAND), (20, AIR, LIFT), (9, STAND), (5, STAND, LIFT)], 2),
        ([(20, AIR, REFLEX)], 1),  # the other leg stepped
        ([(20, STAND, LIFT, REFLEX)], 1),
        ([(20, STAND, "quadriceps_left", "soleus_left")], 0),
    ],
)
def test_swing_stimulation_with_no_swing_is_a_false_step(stretches, false_steps):
    assert figures((10, STAND), *stretches, (20, STAND))[1] == false_steps


def test_stimulation_on_the_seat_is_no_false_step():
    assert figures((5, STAND), (20, STAND, LIFT), (20, STAND), upright=False)[1] == 0
