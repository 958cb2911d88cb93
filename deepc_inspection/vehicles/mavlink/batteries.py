"""The flight batteries, from the autopilot's BATTERY_STATUS."""

import math

from deepc_inspection.vehicles.mavlink.channel import Message, mavlink
from deepc_inspection.vehicles.reports import Battery

FORGOTTEN_AFTER = 5.0  # seconds without a report
WARNINGS = {2: "low", 3: "critical", 4: "nearly empty", 5: "failed", 6: "unhealthy"}  # 7 is only charging


class Batteries:
    def __init__(self) -> None:
        self._reports: dict[int, tuple[float, Message]] = {}

    def read(self, status: Message, now: float) -> None:
        if status.battery_function != mavlink.MAV_BATTERY_FUNCTION_PAYLOAD:
            self._reports[status.id] = now, status

    def weakest(self, now: float) -> Battery | None:
        reports = [status for at, status in self._reports.values() if abs(now - at) <= FORGOTTEN_AFTER]
        if not reports:
            return None
        return Battery(
            min((s.battery_remaining / 100 for s in reports if s.battery_remaining >= 0), default=math.nan),
            min((float(s.time_remaining) for s in reports if s.time_remaining > 0), default=math.nan),
            WARNINGS.get(max((s.charge_state for s in reports if s.charge_state in WARNINGS), default=0), ""),
        )
