"""The camera's angles and the vehicle's heading at each tick, on time for the planned pictures."""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.camera.tracking import track
from deepc_inspection.camera.visibility import View
from deepc_inspection.p1.problem import Picture, Pictures
from deepc_inspection.p1.situation import Situation
from deepc_inspection.planning.gaps import Gaps
from deepc_inspection.pose import Pose, turn_between


class Schedule(NamedTuple):
    """The fields of `Plan` that aim the camera."""

    gimbal: Floats
    rates: Floats
    headings: Floats | None
    pictures: tuple[int, ...]


def schedule(now: Situation, x: Floats, pictures: Pictures, facets: Ints, gaps: Gaps) -> Schedule:
    """For P1's answer. `facets` goes by the mission's target numbers."""
    camera, period, horizon = now.visibility.camera, now.settings.deepc.period, now.settings.deepc.horizon
    goals, cameras = [picture for picture in pictures if picture.tick > 0], now.cameras.at(x)
    cameras[:, :3] += now.forecast.origin
    planned = {target for picture in pictures for target in picture.targets}
    beyond = [picture for picture in now.ahead.expected if planned.isdisjoint(picture.targets)][:1]
    goals += [Picture(horizon + 1, picture.orientation, ()) for picture in beyond]
    goals = gaps.picture(now.last.gimbal, cameras, goals[:1]) + goals

    angles, rates = np.tile(now.last.gimbal, (horizon, 1)).astype(float), np.zeros((horizon, 2))
    first, triggered = 0, []
    for picture, following in zip_longest(goals, goals[1:]):
        pose = Pose(np.zeros(3), camera.angles[picture.orientation])
        if camera.real and picture.targets:
            within = _time_allows(now, picture, angles[first], picture.tick - first, following)
            pose = _fine_aim(now, facets[list(picture.targets)], cameras[picture.tick], pose.angles, within)
            triggered.append(picture.tick)
        at_tick = pose.angles + camera.lead * pose.rates
        # The camera heads for where the tracking begins, and tracks for as long as it needs to settle.
        tracked = max(math.ceil(camera.gimbal.settling / period), 1)
        for tick in range(first + 1, min(picture.tick + 1, horizon)):
            own = picture.tick - tick < tracked
            angles[tick:] = _toward(
                angles[tick - 1],
                at_tick - min(picture.tick - tick, tracked) * period * pose.rates,
                camera.gimbal.reach(period) * (1 + own * camera.real),
            )
            rates[tick] = own * pose.rates
        first = picture.tick
    angles[:, 0] %= 2 * np.pi
    return Schedule(angles, rates, _headings(now, angles[:, 0], rates[:, 0]), tuple(triggered))


def _toward(start: Floats, goal: Floats, most: Floats) -> Floats:
    turn = turn_between(start, goal)
    return goal if (np.abs(turn) <= most * (1 + 1e-9)).all() else start + np.clip(turn, -most, most)


def _time_allows(
    now: Situation, picture: Picture, before: Floats, ticks: int, following: Picture | None
) -> Floats:
    """(2, 2): the turns from the picture's own orientation that keep both its neighbours within reach."""
    camera, period = now.visibility.camera, now.settings.deepc.period
    neighbours = [(before, ticks)]
    if following and following.targets:
        neighbours.append((camera.angles[following.orientation], following.tick - picture.tick))
    turns = np.array([turn_between(camera.angles[picture.orientation], angles) for angles, _ in neighbours])
    reach = np.array(
        [camera.gimbal.reach(apart * period - camera.gimbal.settling) for _, apart in neighbours]
    )
    return np.array([np.minimum((turns - reach).max(axis=0), 0), np.maximum((turns + reach).min(axis=0), 0)])


def _fine_aim(now: Situation, facets: Ints, motion: Floats, coarse: Floats, within: Floats) -> Pose:
    """Centred on the targets, unless that would lose one of them."""
    visibility, pose = now.visibility, Pose(motion[:3], coarse, motion[3:])
    fine = track(visibility.centroids[facets], pose, visibility.camera.gimbal, within)
    faces = visibility.camera.normals_at(fine.angles)
    lost = not visibility.facing(visibility.normals[facets], faces[4]).all()
    eye, margin = motion[None, :3], now.margins.view_at(1)
    aimed, unaimed = (
        (visibility.framing(facets, eye, pyramid, margin, off_axis=True) == View.SEEN).sum()
        for pyramid in (faces, visibility.camera.normals_at(coarse))
    )
    lost |= aimed < unaimed
    return (
        track(visibility.centroids[facets], pose, visibility.camera.gimbal, np.zeros((2, 2)))
        if lost
        else fine
    )


def _headings(now: Situation, azimuths: Floats, rates: Floats) -> Floats | None:
    """(N, 2): the nose follows the camera, which keeps the gimbal away from its stops."""
    gimbal = now.visibility.camera.gimbal
    if gimbal.yaw_range is None:
        return None
    return np.column_stack(
        [azimuths - gimbal.yaw_range.mean(), np.clip(rates, -gimbal.heading_rate, gimbal.heading_rate)]
    )
