"""Every topic, declared once. Names are relative, but for the two that ROS fixes.

All geometry is in the frame `map`: the vehicle's local ENU frame, in which `Alignment` places the mesh.
"""

from dataclasses import dataclass
from typing import Literal

from deepc_inspection.signals import STREAM_HZ as STREAM_HZ

MAP, BASE_LINK, CAMERA, LIDAR = "map", "base_link", "camera", "lidar"

# Radians, fixed to the world: anticlockwise from east, and up from the horizon.
GIMBAL_JOINTS = ("gimbal_azimuth", "gimbal_elevation")
# A gimbal command has a third joint where the mission plans the heading: anticlockwise from east.
AIM_JOINTS = (*GIMBAL_JOINTS, "vehicle_heading")


Delivery = Literal["best effort", "reliable", "latched"]


@dataclass(frozen=True)
class Topic:
    """A best-effort subscriber hears any publisher. A latched topic keeps `depth` messages for latecomers."""

    name: str
    type: str
    delivery: Delivery
    depth: int = 10


# From the vehicle.
ODOMETRY = Topic("odometry", "nav_msgs/msg/Odometry", "best effort", 20)
GIMBAL_STATE = Topic("gimbal/state", "sensor_msgs/msg/JointState", "best effort", 20)
COMMANDS_ACCEPTED = Topic("commands_accepted", "std_msgs/msg/Bool", "latched", 1)
ESTIMATOR_RESET = Topic("estimator_reset", "std_msgs/msg/Header", "reliable")
SCAN = Topic("lidar/points", "sensor_msgs/msg/PointCloud2", "best effort", 5)

# From the vehicle, where it can tell. `onboard.readings` has the keys of each report.
REPORT = "diagnostic_msgs/msg/DiagnosticArray"
CAPTURE = Topic("camera/capture", REPORT, "reliable", 50)
POSITION_QUALITY = Topic("autopilot/position_quality", REPORT, "best effort")
BATTERY = Topic("autopilot/battery", REPORT, "best effort")
LIMITS = Topic("autopilot/limits", REPORT, "latched", 1)
# The altitude is above mean sea level, as autopilots give it, and not above the ellipsoid. NaN: no origin.
ORIGIN = Topic("autopilot/origin", "sensor_msgs/msg/NavSatFix", "latched", 1)
HOME = Topic("autopilot/home", "geometry_msgs/msg/PointStamped", "latched", 1)

# To the vehicle. A command bears the stamp of the newest odometry that it answers.
VELOCITY_COMMAND = Topic("command/velocity", "geometry_msgs/msg/TwistStamped", "reliable")
WRENCH_COMMAND = Topic("command/wrench", "geometry_msgs/msg/WrenchStamped", "reliable")
GIMBAL_COMMAND = Topic("gimbal/command", "sensor_msgs/msg/JointState", "reliable")
PICTURE_TRIGGER = Topic("camera/trigger", "std_msgs/msg/Header", "reliable")

# From the simulator.
CLOCK = Topic("/clock", "rosgraph_msgs/msg/Clock", "reliable", 1)
TRUE_ODOMETRY = Topic("truth/odometry", "nav_msgs/msg/Odometry", "latched", 400)
TRUE_GIMBAL = Topic("truth/gimbal", "sensor_msgs/msg/JointState", "latched", 400)

# Between the collector and the planner.
COLLECT = Topic("collect", "std_msgs/msg/UInt32", "reliable", 1)
DATA_SET = Topic("data_set", "std_msgs/msg/String", "latched", 1)

# The mission.
PHASE = Topic("mission/phase", "std_msgs/msg/String", "latched", 1)
STATUS = Topic("mission/status", REPORT, "latched", 1)
SCENE = Topic("mission/scene", "std_msgs/msg/UInt8MultiArray", "latched", 1)
PLACEMENT = Topic("mission/placement", "std_msgs/msg/Float64MultiArray", "latched", 1)
BRIEFING = Topic("mission/briefing", "std_msgs/msg/String", "latched", 1)
JOURNAL = Topic("mission/journal", "std_msgs/msg/String", "latched", 400)
PREDICTED_PATH = Topic("path/predicted", "nav_msgs/msg/Path", "latched", 1)
EXECUTED_PATH = Topic("path/executed", "nav_msgs/msg/Path", "latched", 1)
PLANNED_PICTURES = Topic("pictures/planned", "nav_msgs/msg/Path", "latched", 1)
TAKEN_PICTURES = Topic("pictures/taken", "nav_msgs/msg/Path", "latched", 1)
TARGETS = Topic("targets", "sensor_msgs/msg/PointCloud2", "latched", 1)
CAPTURES = Topic("captures", "sensor_msgs/msg/PointCloud2", "latched", 400)
CORRECTION = Topic("lidar/correction", "std_msgs/msg/Float64MultiArray", "latched", 1)
OBSTACLES = Topic("lidar/obstacles", "sensor_msgs/msg/PointCloud2", "latched", 1)
ADD_TARGETS = Topic("add_targets", "sensor_msgs/msg/PointCloud2", "reliable")
CLICKED_POINT = Topic("clicked_point", "geometry_msgs/msg/PointStamped", "reliable")
DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", "reliable", 50)

# For RViz.
STRUCTURE_MARKERS = Topic("markers/structure", "visualization_msgs/msg/MarkerArray", "latched", 1)
TARGET_MARKERS = Topic("markers/targets", "visualization_msgs/msg/MarkerArray", "latched", 1)
PLAN_MARKERS = Topic("markers/plan", "visualization_msgs/msg/MarkerArray", "latched", 1)
LIDAR_MARKERS = Topic("markers/lidar", "visualization_msgs/msg/MarkerArray", "latched", 1)
VEHICLE_MARKERS = Topic("markers/vehicle", "visualization_msgs/msg/MarkerArray", "latched", 1)

# std_srvs/srv/Trigger, offered by the planner.
START, PAUSE, RETURN, ABORT = "start", "pause", "return", "abort"
