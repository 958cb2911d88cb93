# Node parameters for sim.launch.py. The nodes' own defaults are those for a real vehicle.
# A mission setting can go under /** too, such as `limits.speed: 2.0`. It overrides the mission file.
/**:
  ros__parameters:
    use_sim_time: true

/**/plant_sim:
  ros__parameters:
    lockstep: true

/**/data_collector:
  ros__parameters:
    lockstep: true

/**/planner:
  ros__parameters:
    lockstep: true
    autostart: true
