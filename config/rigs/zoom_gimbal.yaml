# A compact camera on a three-axis gimbal that cannot look behind. docs/settings.md explains each key.
#   deepc-inspect run config/rigs/zoom_gimbal.yaml --plant rotorpy --wind 3 --noise 0.05
format_version: 1

camera:
  pixels: [5184, 3888]
  horizontal_fov: 56    # degrees, at the zoom that is flown
  exposure: 0.001       # 1/1000 s
  interval: 1.3         # seconds from one still to the next
  latency: 0.2          # from the trigger to the middle of the exposure

quality:
  gsd: 0.002            # 2 mm of surface a pixel, at worst
  blur: 1.0             # pixels

gimbal:
  yaw_min: -150
  yaw_max: 150
  pitch_min: -90
  pitch_max: 30
  max_rate: 100

visibility:
  max_incidence: 55

limits:
  clearance: 2
  yaw_rate: 60
