# PX4 through MAVROS. Your own node supplies the mode, the gimbal and the camera: see docs/deployment.md.
/**/topic_bridge:
  ros__parameters:
    odometry_topic: /mavros/local_position/odom
    setpoint_topic: /mavros/setpoint_velocity/cmd_vel
    keep_alive: true  # PX4 enters offboard only on a running stream
    battery_topic: /mavros/battery
    fix_topic: /mavros/global_position/raw/fix
