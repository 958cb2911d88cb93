"""The site as the lidar has found it. The planner works in the mesh's frame, and the vehicle in its own."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.findings import Findings
from deepc_inspection.geometry.sensed import Sensed
from deepc_inspection.planning.plan import Plan
from deepc_inspection.pose import turn_between
from deepc_inspection.signals import Sample

# No alignment is taken to be better than this, one sigma in metres.
LEAST_ERROR_M = 0.04
# A correction that changes by more, in metres at the vehicle or in radians, voids the last plan.
JUMP_M, JUMP_TURN = 0.4, 0.01
# The guidance hears of a change among the obstacles that is this far from all that it knows. P1 hears of all.
NEWS_M = 0.5


class FoundSite:
    """Without findings it changes nothing.

    Attributes:
        sensed: the obstacles.
        steps: (3,), the sum of the steps that corrections have made in the vehicle's position. Without them
            the position is as smooth as the vehicle's own estimate, and that is what DeePC learns from.
        jumped: the last correction was too large a step for the plan to survive.
        trouble: why the vehicle must hold.
    """

    def __init__(self, sensed: Sensed) -> None:
        self.sensed, self._correction, self.steps = sensed, Correction(), np.zeros(3)
        self.jumped, self.trouble, self._known = False, "", np.zeros((0, 3))

    def to_mesh(self, sample: Sample, findings: Findings | None, plan: Plan | None) -> Sample:
        """Take the findings in. `plan`, in the mesh's frame, may be where the sample's command came from."""
        if findings is None:
            return sample
        before, now = self._correction, findings.correction
        step = now.points(sample.position) - before.points(sample.position)
        self._correction, self.steps, self.trouble = now, self.steps + step, findings.fault
        self.jumped = bool(np.linalg.norm(step) > JUMP_M or abs(now.yaw - before.yaw) > JUMP_TURN)
        self.sensed.change(findings.found, findings.gone)
        command = now.command(sample.command)
        if plan and plan.step <= sample.step:  # there and back, angles leave the camera's grid by a hair
            own = plan.command(sample.step).gimbal
            command = (
                replace(command, gimbal=own)
                if np.abs(turn_between(own, command.gimbal)).max() < JUMP_TURN
                else command
            )
        exposures = tuple(map(now.exposure, sample.exposures))
        accuracy = math.hypot(sample.accuracy, max(findings.error, LEAST_ERROR_M))
        return replace(
            sample, state=now.state(sample.state), command=command, exposures=exposures, accuracy=accuracy
        )

    def to_vehicle(self, plan: Plan) -> Plan:
        """With its commands in the vehicle's frame. Its positions stay in the mesh's."""
        back = self._correction.inverse
        headings = None if plan.headings is None else plan.headings + np.array([back.yaw, 0])
        return replace(
            plan, inputs=back.inputs(plan.inputs), gimbal=back.angles(plan.gimbal), headings=headings
        )

    def take_news(self) -> tuple[Floats, Floats] | None:
        """The places, (P, 3), where obstacles have come and gone since the last news; None if hardly any."""
        now, known = self.sensed.centres, self._known
        found, gone = _apart(now, known), _apart(known, now)
        if not len(found) and not len(gone):
            return None
        self._known = now
        return _apart(now, known, 0.01), gone


def _apart(points: Floats, others: Floats, by: float = NEWS_M) -> Floats:
    if points is others or not len(points) or not len(others):
        return points[: 0 if points is others else None]
    return points[np.isinf(KDTree(others, balanced_tree=False).query(points, distance_upper_bound=by)[0])]
