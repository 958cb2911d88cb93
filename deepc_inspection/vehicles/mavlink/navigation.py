"""How good the autopilot's position is, from its GNSS receiver and its estimator."""

import math

from deepc_inspection.vehicles.mavlink.channel import Message, mavlink
from deepc_inspection.vehicles.reports import PositionQuality

SILENT_AFTER = 1.2  # seconds: a receiver may report only once a second
REJECTED_FOR = 1.0  # seconds: an estimator throws single measurements out all the time
# By fix_type: its name, and a cautious horizontal accuracy in metres for a receiver that tells none.
FIXES = {
    3: ("plain GNSS", 2.5),
    4: ("differential GNSS", 1.0),
    5: ("RTK float", 0.5),
    6: ("RTK fixed", 0.05),
}
# The two autopilots' flags agree, but for the glitch.
HAS_POSITION = mavlink.ESTIMATOR_POS_HORIZ_REL | mavlink.ESTIMATOR_POS_HORIZ_ABS
GLITCH = {"ESTIMATOR_STATUS": mavlink.ESTIMATOR_GPS_GLITCH, "EKF_STATUS_REPORT": mavlink.EKF_GPS_GLITCHING}


class Navigation:
    """GNSS counts from its first fix on, so a vehicle that never has one flies on its estimator alone.

    An estimator goes on for seconds after the fix is lost, and meanwhile calls its position good.

    Args:
        use_gnss: False for a vehicle that has a receiver, but does not navigate by it.
    """

    def __init__(self, use_gnss: bool) -> None:
        self._use_gnss = use_gnss
        self._fix: Message = None
        self._status: Message = None
        self._fix_at = self._status_at = self._accepted_at = -math.inf

    def read(self, message: Message, now: float) -> None:
        kind = message.get_type()
        if kind == "GPS_RAW_INT" and self._use_gnss and (self._fix or message.fix_type >= min(FIXES)):
            self._fix, self._fix_at = message, now
        elif kind in GLITCH:
            # ArduPilot's "variances" are test ratios too.
            ratio = message.pos_horiz_ratio if kind == "ESTIMATOR_STATUS" else message.pos_horiz_variance
            if self._status is None or not ratio > 1:
                self._accepted_at = now
            self._status, self._status_at = message, now

    def quality(self, now: float) -> PositionQuality:
        fix, status = self._fix, self._status
        horizontal = vertical = 0.0
        source, geoid = "no GNSS" if status else "", math.nan
        if fix and fix.fix_type >= min(FIXES):
            source, typical = FIXES.get(fix.fix_type, FIXES[3])
            horizontal, vertical = fix.h_acc / 1000 or typical, fix.v_acc / 1000 or 2 * typical
            source += "" if fix.h_acc else ", whose accuracy is assumed"
            geoid = (fix.alt_ellipsoid - fix.alt) / 1000 if fix.alt_ellipsoid else math.nan
        if status and status.get_type() == "ESTIMATOR_STATUS":  # a NaN loses in max()
            horizontal = max(horizontal, status.pos_horiz_accuracy)
            vertical = max(vertical, status.pos_vert_accuracy)
        return PositionQuality(self._fault(now), horizontal, vertical, source, geoid)

    def _fault(self, now: float) -> str:
        if self._fix and abs(now - self._fix_at) > SILENT_AFTER:
            return "the GNSS receiver is silent"
        if self._fix and self._fix.fix_type < min(FIXES):
            return "the GNSS fix is lost"
        if self._status is None:
            return ""
        flags = self._status.flags
        faults = (
            (abs(now - self._status_at) > SILENT_AFTER, "the estimator's status is silent"),
            (flags & mavlink.ESTIMATOR_CONST_POS_MODE, "the estimator has nothing to find its position by"),
            (not flags & HAS_POSITION, "the estimator has no horizontal position"),
            (not flags & mavlink.ESTIMATOR_POS_VERT_ABS, "the estimator has no height"),
            (flags & GLITCH[self._status.get_type()], "the estimator reports a GNSS glitch"),
            (self._status_at - self._accepted_at >= REJECTED_FOR, "the estimator rejects its position fixes"),
        )
        return next((fault for applies, fault in faults if applies), "")
