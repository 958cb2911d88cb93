"""A MAVLink connection to PX4 or ArduPilot. Everything it takes and gives is ENU, in SI units."""
