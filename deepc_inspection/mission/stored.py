"""Ticks and tracks out of the JSON that saved progress and bags hold, in every released version."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.correction import Correction
from deepc_inspection.findings import Findings
from deepc_inspection.mission.run import Tick, tick_track
from deepc_inspection.planning.plan import Plan
from deepc_inspection.pose import Pose
from deepc_inspection.signals import TRACK_NAMES, Command, Exposure


def read_tick(entry: dict[str, Any]) -> Tick:
    """What version 1 lacks takes its default."""
    plan = entry["plan"] and Plan(**_with_arrays(entry["plan"], tuples=("captured", "pictures")))
    exposures = tuple(map(read_exposure, entry.get("exposures", ())))
    parts = {"command": Command(**_with_arrays(entry["command"])), "plan": plan, "exposures": exposures}
    if findings := entry.get("findings"):
        correction = Correction(**_with_arrays(findings["correction"]))
        findings = _with_arrays(findings | {"correction": correction}, tuples=("unfixed", "found", "gone"))
        parts["findings"] = Findings(**findings)
    return Tick(**_with_arrays(entry | parts))


def read_exposure(entry: dict[str, Any]) -> Exposure:
    fields: dict[str, Any] = entry | {"pose": Pose(**_with_arrays(entry["pose"]))}
    return Exposure(**fields)


def read_track(rows: Sequence[Sequence[float]], ticks: Sequence[Tick]) -> Floats:
    """Rows of `TRACK_NAMES`. Version 1 kept no angles between the ticks, so there they are interpolated."""
    track = np.array(rows, dtype=float)
    if not track.size:
        return np.zeros((0, len(TRACK_NAMES)))
    if track.shape[1] == len(TRACK_NAMES):
        return track
    known = tick_track(ticks)
    angles = np.unwrap(known[:, 4:], axis=0).T
    return np.column_stack([track, *(np.interp(track[:, 0], known[:, 0], angle) for angle in angles)])


def _with_arrays(fields: dict[str, Any], tuples: Sequence[str] = ()) -> dict[str, Any]:
    return {
        name: (tuple if name in tuples else np.array)(value) if isinstance(value, list) else value
        for name, value in fields.items()
    }
