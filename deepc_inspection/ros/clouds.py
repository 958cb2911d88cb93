"""Targets and scans as PointCloud2, both ways."""

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard import topics
from deepc_inspection.ros import messages
from deepc_inspection.ros.stand_ins import FIELD_TYPES, create_cloud, read_points


def cloud_of(stamp: int, points: Floats) -> PointCloud2:
    """A cloud with a field for each entry of a structured array."""
    datatypes = {kind: number for number, kind in FIELD_TYPES.items()}
    fields = [
        PointField(name=name, offset=offset, datatype=datatypes[kind], count=1)
        for name, (kind, offset, *_) in (points.dtype.fields or {}).items()
    ]
    if not len(points):  # sensor_msgs_py cannot make an empty cloud
        return PointCloud2(header=messages.header(stamp), height=1, fields=fields, point_step=points.itemsize)
    return create_cloud(messages.header(stamp), fields, points)


def cloud_of_points(stamp: int, points: Floats, frame: str = topics.MAP) -> PointCloud2:
    """From (P, 3)."""
    rows = np.ascontiguousarray(points, dtype="<f4").view([(axis, "<f4") for axis in "xyz"])
    cloud = cloud_of(stamp, rows.ravel())
    cloud.header = messages.header(stamp, frame)
    return cloud


def points_and_rewards(cloud: PointCloud2) -> Floats:
    """(k, 4) from the fields x, y, z and reward. Without the last, each reward is 1."""
    names = [field.name for field in cloud.fields]
    if not {"x", "y", "z"} <= set(names):
        raise BadInput(f"the cloud needs the fields x, y and z, and has {', '.join(names) or 'none'}")
    try:
        points = read_points(cloud)
    except (ValueError, TypeError, KeyError, AssertionError) as error:
        raise BadInput(f"the cloud's data do not fit its fields: {error}") from error
    rewards = points["reward"] if "reward" in names else np.ones(len(points))
    return np.column_stack([points["x"], points["y"], points["z"], rewards]).astype(float)
