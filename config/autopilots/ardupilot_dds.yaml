# ArduPilot's own DDS topics. Your own node supplies the mode, the gimbal and the camera: see docs/deployment.md.
/**/topic_bridge:
  ros__parameters:
    pose_topic: /ap/pose/filtered
    twist_topic: /ap/twist/filtered
    setpoint_topic: /ap/cmd_vel
    battery_topic: /ap/battery
    fix_topic: /ap/navsat
