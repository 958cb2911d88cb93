"""tf2_ros, tf_transformations and sensor_msgs_py where ROS provides them, and what serves where it does not.

None of the three is on PyPI. Without tf2_ros nothing is broadcast; every message is in `map` anyway.
"""

import array
import importlib
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from deepc_inspection.arrays import Floats

# By PointField.datatype.
FIELD_TYPES = dict(enumerate(map(np.dtype, ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")), start=1))


def plain_quaternion_from_euler(roll: float, pitch: float, yaw: float) -> Floats:
    return Rotation.from_euler("xyz", [roll, pitch, yaw]).as_quat()


def plain_create_cloud(header: Header, fields: Sequence[PointField], points: Floats) -> PointCloud2:
    """`points` is a structured array that `fields` describes."""
    cloud = PointCloud2(header=header, height=1, width=len(points), fields=fields, is_dense=False)
    cloud.is_bigendian = sys.byteorder == "big"
    cloud.point_step, cloud.row_step = points.itemsize, points.nbytes
    cloud.data = array.array("B", points.tobytes())
    return cloud


def plain_read_points(cloud: PointCloud2) -> Floats:
    """A structured array with an entry for each field."""
    order = ">" if cloud.is_bigendian else "<"
    layout: Any = {
        "names": [field.name for field in cloud.fields],
        "formats": [FIELD_TYPES[field.datatype].newbyteorder(order) for field in cloud.fields],  # type: ignore[arg-type]
        "offsets": [field.offset for field in cloud.fields],
        "itemsize": cloud.point_step,
    }
    return np.frombuffer(cloud.data, np.dtype(layout), cloud.width * cloud.height)


def installed(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except (ImportError, AttributeError):  # the second: an old transforms3d beside numpy 2
        return None


tf2_ros = installed("tf2_ros")
_transformations = installed("tf_transformations")
_point_cloud2 = installed("sensor_msgs_py.point_cloud2")

quaternion_from_euler = getattr(_transformations, "quaternion_from_euler", plain_quaternion_from_euler)
create_cloud = getattr(_point_cloud2, "create_cloud", plain_create_cloud)
read_points = getattr(_point_cloud2, "read_points", plain_read_points)
