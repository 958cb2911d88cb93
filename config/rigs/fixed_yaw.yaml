# A large mapping camera that only tilts, so the vehicle turns to aim it. docs/settings.md explains each key.
#   deepc-inspect run config/rigs/fixed_yaw.yaml --plant rotorpy --wind 3 --noise 0.05
format_version: 1

camera:
  pixels: [6000, 4000]
  horizontal_fov: 73    # 16 mm on an APS-C sensor
  exposure: 0.0008      # 1/1250 s
  interval: 1.0
  latency: 0.08

quality:
  gsd: 0.002
  blur: 1.0

gimbal:
  yaw_min: 0            # both 0: there is no yaw axis
  yaw_max: 0
  pitch_min: -90
  pitch_max: 45
  max_rate: 120

visibility:
  max_incidence: 60

limits:
  clearance: 1.5
  yaw_rate: 75
