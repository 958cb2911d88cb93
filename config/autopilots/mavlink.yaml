# PX4 or ArduPilot over MAVLink: odometry, setpoints, flight mode, gimbal and camera.
/**/mavlink_bridge:
  ros__parameters:
    url: udpin:127.0.0.1:14540  # or udpout:HOST:PORT, or a serial device such as /dev/ttyAMA0
    baud: 921600
    system_id: 1
    camera_component: 0  # any MAVLink camera, or else the one on the autopilot's outputs
    switch_channel: 0  # a three-way switch on the radio: pause, start, return
