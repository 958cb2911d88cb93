# Node parameters for deploy.launch.py. The autopilot's are in autopilots/.
# A mission setting can go under /** too, such as `limits.speed: 2.0`. It overrides the mission file.
/**:
  ros__parameters:
    use_sim_time: false
    vehicle.command: velocity  # an autopilot takes nothing else from us
