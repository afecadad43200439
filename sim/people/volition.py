"""The hips and knees of a person with a drop foot, which obey them and which they can feel."""

from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.dynamics import Leg, Moments, Pose, clip
from fesgait.sim.people.arms import ease
from fesgait.sim.people.gains import LegGains

_HIP_NM, _KNEE_NM, _CALF_NM = 80.0, 120.0, 40.0  # the most that the typical body can give
_SEATED_KNEE_RAD = 1.8
_HIGH_STEP = 0.4, 0.6, 1.1  # seconds, and the thigh and the knee in radians


class Volition:
    def __init__(self, gains: LegGains, build: Build) -> None:
        self._gains, self._build = gains, build

    def rise(self, pose: Pose, leg: Leg, risen: float) -> Moments:
        """Help the arms, from 0 on the seat to 1 upright. The hips join in last."""
        wanted_rad = _SEATED_KNEE_RAD * (1 - ease(risen)) - 0.25
        knee_nm = clip(50 * (wanted_rad - leg.knee_rad), -34, 10) - 10 * leg.knee_rad_s
        knee_nm *= min(1.0, 8 * risen)
        extension_nm = clip(15 + 120 * (pose.pitch_rad + 0.1 * pose.pitch_rad_s - 0.1), -15, 30)
        hip_nm = -extension_nm * risen * clip(1.3 - leg.hip_rad, 0.0, 1.0)
        # The calves work, and keep the body from tipping over the toes.
        calf_nm = risen * clip(150 * (leg.ankle_rad - 0.1) + 20 * leg.ankle_rad_s, 0, _CALF_NM)
        return self._moments(hip_nm + _together_nm(pose, leg), knee_nm, -calf_nm)

    def bear(self, pose: Pose, leg: Leg, resting: bool) -> Moments:
        """Keep the knee straight and the trunk up."""
        tipped_rad = pose.pitch_rad + 0.1 * pose.pitch_rad_s - self._gains.pitch_rad
        hip_nm = self._gains.hip_nm - 80 * tipped_rad + resting * _together_nm(pose, leg)
        return self._moments(hip_nm, self._bend(leg, -0.1, 150))

    def swing(self, pose: Pose, leg: Leg, time_s: float | None, closing: bool) -> Moments:
        """Lift the leg, and then reach with it. No `time_s` means that it is coming down."""
        gains = self._gains
        flex_s, thigh_rad, knee_rad = (
            gains.flex_time_s,
            gains.flexed_thigh_rad,
            gains.flexed_knee_rad,
        )
        if closing:  # the stimulation has stopped, so only a high step clears the toes
            flex_s, thigh_rad, knee_rad = _HIGH_STEP
        if time_s is not None and time_s < flex_s:
            hip_rad = thigh_rad + pose.pitch_rad
        elif closing:
            hip_rad, knee_rad = sum(each.hip_rad for each in pose.legs) - leg.hip_rad, -0.1
        else:
            hip_rad, knee_rad = gains.reaching_thigh_rad + pose.pitch_rad, -0.1
        hip_nm = 120 * (hip_rad - leg.hip_rad) - 14 * leg.hip_rad_s
        return self._moments(hip_nm, self._bend(leg, knee_rad, 50))

    def _bend(self, leg: Leg, knee_rad: float, stiffness_nm_rad: float) -> float:
        return stiffness_nm_rad * (knee_rad - leg.knee_rad) - 4 * leg.knee_rad_s

    def _moments(self, hip_nm: float, knee_nm: float, ankle_nm: float = 0.0) -> Moments:
        scale = self._build.leverage
        return (
            clip(hip_nm, -_HIP_NM, _HIP_NM) * scale,
            clip(knee_nm, -_KNEE_NM, _KNEE_NM) * scale,
            ankle_nm * scale,
        )


def _together_nm(pose: Pose, leg: Leg) -> float:
    """Towards the other thigh, or a leg that bears little weight would slide away."""
    other = pose.legs[leg is pose.legs[0]]
    return 200 * (other.hip_rad - leg.hip_rad) + 8 * (other.hip_rad_s - leg.hip_rad_s)
