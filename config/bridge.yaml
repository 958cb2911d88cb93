# The whole underside of a bridge's deck, flown between its piers, and back to the start:
#   deepc-inspect run config/bridge.yaml
format_version: 1

structure:
  mesh: bridge

targets:
  select: all
  region: {min: [0, -4, 7.9], max: [40, 4, 8.1]}    # the deck's underside is at z = 8

mission:
  start: [-4, -10, 2]
  return_to_start: true

limits:
  geofence: {min: [-10, -15, 0], max: [50, 15, 16]}
