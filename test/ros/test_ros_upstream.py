"""What needs parts of ROS that PyPI lacks. Each test runs wherever they can be found."""

import numpy as np
import pytest

pytest.importorskip("rclpy")


from deepc_inspection.errors import BadInput
from deepc_inspection.onboard.answer import TARGET_POINT
from deepc_inspection.onboard.frames import camera_in_body
from deepc_inspection.ros import stand_ins
from deepc_inspection.ros.clouds import cloud_of, points_and_rewards

POINTS = np.array([(1.5, 2, 3, 4, 1, 70_000, -1), (5, 6, 7, 8, 0, 9, 12)], TARGET_POINT)


def test_clouds_read_back_and_broken_ones_are_refused():
    cloud = cloud_of(0, POINTS)
    assert points_and_rewards(cloud).tolist() == [[1.5, 2, 3, 4], [5, 6, 7, 8]]
    cloud.width = 3
    with pytest.raises(BadInput, match="do not fit"):
        points_and_rewards(cloud)
    cloud.fields = cloud.fields[1:]
    with pytest.raises(BadInput, match="needs the fields x, y and z"):
        points_and_rewards(cloud)


def test_the_camera_frame_is_relative_to_the_body():
    north, down_north = (stand_ins.quaternion_from_euler(0, pitch, np.pi / 2) for pitch in (0, 0.4))
    np.testing.assert_allclose(
        camera_in_body(north, down_north), [0, np.sin(0.2), 0, np.cos(0.2)], atol=1e-12
    )


def test_the_stand_in_agrees_with_tf_transformations():
    real = pytest.importorskip("tf_transformations", reason="no registry has tf_transformations")
    assert stand_ins.quaternion_from_euler is real.quaternion_from_euler
    for angles in np.random.default_rng(0).uniform(-np.pi, np.pi, (50, 3)):
        agreement = np.dot(
            real.quaternion_from_euler(*angles), stand_ins.plain_quaternion_from_euler(*angles)
        )
        assert abs(agreement) == pytest.approx(1, abs=1e-12)


def test_the_stand_ins_agree_with_sensor_msgs_py():
    real = pytest.importorskip("sensor_msgs_py.point_cloud2", reason="no registry has sensor_msgs_py")
    assert stand_ins.create_cloud is real.create_cloud
    cloud = cloud_of(5, POINTS)
    assert stand_ins.plain_create_cloud(cloud.header, cloud.fields, POINTS) == cloud
    np.testing.assert_array_equal(stand_ins.plain_read_points(cloud), real.read_points(cloud))
