# PX4 or ArduPilot over MAVLink: odometry, setpoints, flight mode, gimbal and camera.
/**/mavlink_bridge:
  ros__parameters:
    url: udpin:127.0.0.1:14540  # or udpout:HOST:PORT, or a serial device such as /dev/ttyAMA0
    baud: 921600
    system_id: 1
