"""The few parameters of the autopilot that bear on a mission. They are read, and never set."""

import struct
from dataclasses import replace

from deepc_inspection.settings.autopilot import DEFAULT_LIMITS, Firmware, MotionLimits
from deepc_inspection.vehicles.mavlink.channel import AUTOPILOT, Channel, Message, mavlink

# For each of the motion limits, its names with their units. Copter 4.7 renamed them, and went to metres.
MOTION: dict[Firmware, dict[str, dict[str, float]]] = {
    "px4": {
        "speed": {"MPC_XY_VEL_MAX": 1},
        "climb": {"MPC_Z_VEL_MAX_UP": 1},
        "descent": {"MPC_Z_VEL_MAX_DN": 1},
    },
    "ardupilot": {
        "acceleration": {"WPNAV_ACCEL": 0.01, "WP_ACC": 1},
        "vertical_acceleration": {"WPNAV_ACCEL_Z": 0.01, "WP_ACC_Z": 1},
        "jerk": {"PSC_JERK_XY": 1, "PSC_NE_JERK": 1},
    },
}
# These exist only where their driver runs, so nothing waits for them.
OPTIONAL: dict[Firmware, tuple[str, ...]] = {
    "px4": ("CAM_CAP_FBACK", "MNT_MODE_OUT", "BAT_LOW_THR"),
    "ardupilot": ("MNT1_TYPE", "BATT_CAPACITY", "BATT_LOW_MAH"),
}


class Parameters:
    """Attributes: values: by name. An autopilot announces a change, so they stay current."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.values: dict[str, float] = {}

    def ask(self, firmware: Firmware) -> None:
        """For those not yet known."""
        names = [name for limit in self.unread(firmware) for name in MOTION[firmware][limit]]
        for name in [*names, *(name for name in OPTIONAL[firmware] if name not in self.values)]:
            self._channel.out.param_request_read_send(self._channel.system, AUTOPILOT, name.encode(), -1)

    def read(self, message: Message, firmware: Firmware) -> None:
        value = message.param_value
        if firmware == "px4" and message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            value = struct.unpack("<i", struct.pack("<f", value))[0]  # PX4 copies the bytes; ArduPilot casts
        self.values[message.param_id] = value

    def unread(self, firmware: Firmware) -> list[str]:
        """The motion limits for which the firmware's default must serve."""
        return [limit for limit, names in MOTION[firmware].items() if not names.keys() & self.values.keys()]

    def motion_limits(self, firmware: Firmware) -> MotionLimits:
        read = {
            limit: round(unit * self.values[name], 4)
            for limit, names in MOTION[firmware].items()
            for name, unit in names.items()
            if self.values.get(name, 0) > 0
        }
        return replace(DEFAULT_LIMITS[firmware], **read)

    @property
    def low_battery(self) -> float:
        """The share of the charge at which the autopilot's own fail-safe begins; 0 if it has none."""
        capacity = self.values.get("BATT_CAPACITY", 0)
        by_charge = self.values.get("BATT_LOW_MAH", 0) / capacity if capacity > 0 else 0.0
        return round(max(self.values.get("BAT_LOW_THR", 0), by_charge), 4)

    @property
    def gimbal_is_open_loop(self) -> bool:
        """Whether the gimbal's "attitude" is only what it was told: servos, or PX4's protocol v1."""
        return self.values.get("MNT_MODE_OUT") in (0, 1) or self.values.get("MNT1_TYPE") == 1
