"""Triggering one camera, and reading what it reports of each picture. An acknowledgement is no picture."""

import math
from collections import Counter

from deepc_inspection.vehicles.mavlink.channel import AUTOPILOT, Channel, Message, mavlink
from deepc_inspection.vehicles.mavlink.image_indices import ImageIndices
from deepc_inspection.vehicles.mavlink.parameters import Parameters
from deepc_inspection.vehicles.mavlink.telemetry import Telemetry
from deepc_inspection.vehicles.reports import Capture
from deepc_inspection.vehicles.sender_clock import SenderClock

CAPTURE, PULSE = mavlink.MAV_CMD_IMAGE_START_CAPTURE, mavlink.MAV_CMD_DO_DIGICAM_CONTROL
WILL_TRY = (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS)
STATUS_PERIOD = 0.5  # seconds between two questions for a MAVLink camera's time and count
PIN_CLOCK_WRAPS = 2**32 / 1e6  # seconds: ArduPilot times its feedback pin in 32 bits of microseconds


class CameraProtocol:
    """A trigger is never repeated: by then the camera would look elsewhere.

    Args:
        component: the camera's, or 1 for one on the autopilot's outputs. With 0 it is the MAVLink
            camera of the lowest number, or else the autopilot's, until a picture has been reported.

    Attributes:
        counts: of triggers `sent`, and of captures by their result.
    """

    def __init__(self, channel: Channel, vehicle: Telemetry, parameters: Parameters, component: int) -> None:
        self._channel, self._vehicle, self._parameters = channel, vehicle, parameters
        self.component, self._settled = component or AUTOPILOT, bool(component)
        self._clock, self._indices = SenderClock(), ImageIndices()
        self._captures: list[Capture] = []
        self._number = 0
        self._asked_at = self._status_at = -math.inf
        self.counts: Counter[str] = Counter()

    def trigger(self) -> None:
        self.counts["sent"] += 1
        # Some cameras take a number within their own count for a repeated command, and do nothing.
        self._number = max(self._number, self._indices.count) + 1
        if self.component != AUTOPILOT:
            self._channel.command(self.component, CAPTURE, 0, 0, 1, self._number)
        elif self._vehicle.is_px4:
            self._channel.command(AUTOPILOT, PULSE, 0, 0, 0, 0, 1)
        else:
            self._channel.command(AUTOPILOT, CAPTURE, 1, 0, 1, self._number)  # its first camera alone

    def take_captures(self) -> list[Capture]:
        """Those reported since the last call."""
        captures, self._captures = self._captures, []
        return captures

    def poll(self, now: float) -> None:
        """Reports come a while after the exposure, so they cannot set the camera's clock. Answers can."""
        if self.component == AUTOPILOT or 0 <= now - self._asked_at < STATUS_PERIOD:
            return
        self._asked_at = now
        self._channel.request(self.component, mavlink.MAVLINK_MSG_ID_CAMERA_CAPTURE_STATUS)
        if abs(now - self._status_at) > 2 * STATUS_PERIOD:
            self._channel.request(self.component, mavlink.MAVLINK_MSG_ID_CAMERA_INFORMATION)
        for index in self._indices.overdue(now):
            self._channel.request(self.component, mavlink.MAVLINK_MSG_ID_CAMERA_IMAGE_CAPTURED, index)

    def read(self, message: Message, now: float) -> None:
        kind, sender = message.get_type(), message.get_srcComponent()
        if kind == "HEARTBEAT" and message.type == mavlink.MAV_TYPE_CAMERA:
            self._consider(sender)
        if sender != self.component:
            return
        match kind:
            case "COMMAND_ACK" if message.command in (CAPTURE, PULSE) and message.result not in WILL_TRY:
                # ArduPilot may still take the picture later, and then reports it.
                self._add(Capture("failed", reason=f"the camera refused it (result {message.result})"))
            case "CAMERA_INFORMATION":
                self._set_clock(message, now)
            case "CAMERA_CAPTURE_STATUS":
                self._set_clock(message, now)
                self._status_at = now
                self._indices.counted(message.image_count, now)
            case "CAMERA_IMAGE_CAPTURED":
                self._read_capture(message, now)
            case "CAMERA_FEEDBACK" if message.cam_idx == 0:
                self._read_feedback(message, now)

    def _consider(self, camera: int) -> None:
        if not self._settled and (self.component == AUTOPILOT or camera < self.component):
            self.component, self._clock, self._indices = camera, SenderClock(), ImageIndices()

    def _set_clock(self, message: Message, now: float) -> None:
        if message.time_boot_ms:
            self._clock.stamp(message.time_boot_ms / 1000, now)

    def _read_capture(self, report: Message, now: float) -> None:
        if report.capture_result != 1:
            self._add(Capture("failed", reason="the camera reports that the capture failed"))
            return
        on_outputs = self.component == AUTOPILOT
        clock = self._vehicle.clock if on_outputs else self._clock
        time = clock.convert(report.time_boot_ms / 1000, now) if report.time_boot_ms else None
        if self._indices.is_news(report.image_index, time, now):
            # PX4 reports success for a mere pulse, unless it listens to the hot shoe.
            exposed = not on_outputs or self._parameters.values.get("CAM_CAP_FBACK") == 1
            index = report.image_index if report.image_index >= 0 else None
            self._add(Capture("captured" if exposed else "triggered", time, index, report.file_url))

    def _read_feedback(self, feedback: Message, now: float) -> None:
        """ArduPilot's. With no feedback pin it is sent with the pulse, and bears the time of day."""
        if not feedback.completed_captures:
            if self._indices.is_news(feedback.img_idx, now, now):
                self._add(Capture("triggered", now, feedback.img_idx))
            return
        time = self._vehicle.clock.convert(feedback.time_usec / 1e6, now)
        if time is not None:
            time = min(now + math.remainder(time - now, PIN_CLOCK_WRAPS), now)
        if self._indices.is_news(feedback.img_idx, time, now):
            self._add(Capture("captured", time, feedback.img_idx))

    def _add(self, capture: Capture) -> None:
        self.counts[capture.result] += 1
        self._settled |= capture.result != "failed"
        self._captures.append(capture)
