"""The hips and knees of a person with a drop foot, which obey them and which they can feel."""

from fesgait.sim.anatomy import Build
from fesgait.sim.body import Leg, Moments, Pose, clip
from fesgait.sim.gains import LegGains

_HIP_NM, _KNEE_NM = 80.0, 120.0  # the most that the typical body can give


class Volition:
    def __init__(self, gains: LegGains, build: Build) -> None:
        self._gains, self._build = gains, build

    def rise(self, leg: Leg, risen: float) -> Moments:
        """Help the arms, from 0 on the seat to 1 upright. The hips join in last."""
        knee_nm = -min(1.0, 8 * risen) * (10 + 30 * risen + 5 * leg.knee_rad_s)
        return self._moments(-(15 + 15 * risen) * risen * clip(1.3 - leg.hip_rad, 0.0, 1.0), knee_nm)

    def bear(self, pose: Pose, leg: Leg) -> Moments:
        """Keep the knee straight and the trunk up."""
        tipped_rad = pose.pitch_rad + 0.1 * pose.pitch_rad_s - self._gains.pitch_rad
        return self._moments(self._gains.hip_nm - 80 * tipped_rad, self._bend(leg, -0.1, 150))

    def swing(self, pose: Pose, leg: Leg, time_s: float | None, closing: bool) -> Moments:
        """Lift the leg, and then reach with it. No `time_s` means that it is coming down."""
        gains = self._gains
        flexing = time_s is not None and time_s < gains.flex_time_s
        thigh_rad = gains.flexed_thigh_rad if flexing else gains.reaching_thigh_rad
        hip_rad = thigh_rad + pose.pitch_rad
        if closing:
            hip_rad = sum(each.hip_rad for each in pose.legs) - leg.hip_rad + 0.2 * flexing
        hip_nm = 120 * (hip_rad - leg.hip_rad) - 14 * leg.hip_rad_s
        knee_nm = self._bend(leg, gains.flexed_knee_rad if flexing else -0.1, 50)
        return self._moments(hip_nm, knee_nm)

    def _bend(self, leg: Leg, knee_rad: float, stiffness_nm_rad: float) -> float:
        return stiffness_nm_rad * (knee_rad - leg.knee_rad) - 4 * leg.knee_rad_s

    def _moments(self, hip_nm: float, knee_nm: float) -> Moments:
        scale = self._build.leverage
        return (
            clip(hip_nm, -_HIP_NM, _HIP_NM) * scale,
            clip(knee_nm, -_KNEE_NM, _KNEE_NM) * scale,
            0,
        )
