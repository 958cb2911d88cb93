"""A mission's settings, narrowed to the limits that its vehicle reports."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pydantic import ValidationError

from deepc_inspection.command_kinds import kind_of
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import flatten
from deepc_inspection.settings import Settings
from deepc_inspection.settings.autopilot import MotionLimits

BEFORE_FAIL_SAFE = 0.05  # of a charge: the vehicle is home this much before the autopilot would act


class Limits:
    """Follows the reports.

    Attributes:
        settings: those to plan with.
        fault: why the reported limits cannot be flown.
    """

    def __init__(self, settings: Settings) -> None:
        self._given = self.settings = settings
        self._reported: dict[str, str] = {}
        self.fault = ""

    def follow(self, reported: Mapping[str, str], fixed: bool) -> None:
        """The settings are `fixed` once a planner has been made from them."""
        if reported == self._reported:
            return
        self._reported, self.fault = dict(reported), ""
        try:
            if not fixed:
                self.settings = narrowed(self._given, reported)
            elif flatten(narrowed(self.settings, reported)) != flatten(self.settings):
                self.fault = "the vehicle now reports narrower limits: abort, and go on with resume"
        except BadInput as error:
            self.fault = str(error)


def narrowed(settings: Settings, reported: Mapping[str, str]) -> Settings:
    """`reported` goes by the names in a mission file. The stricter of the two limits holds."""
    if not reported or not kind_of(settings).sets_velocity:
        return settings
    values = settings.model_dump()
    try:
        _narrow_motion(values["autopilot"], reported)
        for axis in ("yaw", "pitch"):
            _narrow_stops(values["gimbal"], axis, reported)
        if fail_safe := float(reported.get("autopilot.low_battery", 0)):
            values["battery"]["reserve"] = max(
                settings.battery.reserve, round(fail_safe + BEFORE_FAIL_SAFE, 4)
            )
        return Settings(**values)
    except ValidationError as error:
        first = error.errors()[0]
        name = ".".join(map(str, first["loc"]))
        raise BadInput(
            f"the limits that the vehicle reports cannot be flown: {name}: {first['msg']}"
        ) from error
    except ValueError as error:
        raise BadInput(f"the vehicle reports a limit that is no number: {error}") from error


def _narrow_motion(autopilot: dict[str, Any], reported: Mapping[str, str]) -> None:
    autopilot["firmware"] = reported.get("autopilot.firmware", autopilot["firmware"])
    for name in (each.name for each in fields(MotionLimits)):
        if told := reported.get(f"autopilot.{name}"):
            autopilot[name] = min(float(told), autopilot[name] or float(told))


def _narrow_stops(gimbal: dict[str, Any], axis: str, reported: Mapping[str, str]) -> None:
    for end, stricter in ((f"{axis}_min", max), (f"{axis}_max", min)):
        if told := reported.get(f"gimbal.{end}"):
            gimbal[end] = float(told) if gimbal[end] is None else stricter(gimbal[end], float(told))
