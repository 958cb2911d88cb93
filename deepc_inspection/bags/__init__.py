"""Writing, reading, analysing and replaying rosbag2 recordings. Needs `rosbags`, and no ROS."""

from importlib.util import find_spec

from deepc_inspection.errors import MissingExtra

if find_spec("rosbags") is None:
    raise MissingExtra('bags need the rosbags library: pip install ".[bags]" in the clone')
