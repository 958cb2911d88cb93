"""The fine aim of a real camera: its targets in the middle of the picture, and held still there."""

from dataclasses import replace

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.camera.gimbal import Gimbal
from deepc_inspection.camera.image import Flow
from deepc_inspection.geometry.halfspaces import unit
from deepc_inspection.pose import Pose, camera_rotation, turn_between


def track(points: Floats, coarse: Pose, gimbal: Gimbal, within: Floats | None = None) -> Pose:
    """`coarse` with the angles and rates that blur `points`, (Q, 3), least.

    Args:
        within: (2, 2), the least and the greatest turn from the coarse angles that there is time for.
    """
    local = unit(points - coarse.position) @ camera_rotation(coarse.angles)
    across = local[:, :2] / np.maximum(local[:, 2:], 1e-6)
    x, y, z = camera_rotation(coarse.angles) @ np.r_[(across.min(axis=0) + across.max(axis=0)) / 2, 1]
    turn = turn_between(coarse.angles, np.array([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)]))
    # Steeply up or down, a turn about z only spins the picture.
    turn[0] *= abs(np.sin(coarse.angles[1]))
    angles = coarse.angles + (turn if within is None else np.clip(turn, *within))
    angles[1] = np.clip(angles[1], *gimbal.pitch_range)
    for _ in range(2):
        flow = Flow.of(points, replace(coarse, angles=angles))
        slopes, still = flow.by_rates.reshape(-1, 2), flow.still.ravel()
        rates = np.linalg.solve(slopes.T @ slopes + 1e-3 * len(points) * np.eye(2), -slopes.T @ still)
        rates = np.clip(rates, -gimbal.tracking_rates, gimbal.tracking_rates)
        # The pitch needs room to move in, before and after the exposure.
        room = min(abs(rates[1]) * gimbal.settling, np.ptp(gimbal.pitch_range) / 2)
        pitch = np.clip(angles[1], *(gimbal.pitch_range + np.array([room, -room])))
        if pitch == angles[1]:
            break
        angles = np.array([angles[0], pitch])
    rates[1] = np.clip(rates[1], -room / gimbal.settling, room / gimbal.settling)
    return replace(coarse, angles=angles, rates=rates)
