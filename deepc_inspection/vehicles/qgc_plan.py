"""A QGroundControl plan of waypoints and pictures, in the commands that each firmware takes."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from deepc_inspection.errors import BadInput
from deepc_inspection.settings.autopilot import Firmware

WAYPOINT, TAKE_OFF, DELAY, TURN, SPEED = 16, 22, 93, 115, 178
PULSE_SHUTTER, AIM, CLAIM_GIMBAL, CAPTURE = 203, 1000, 1001, 2000
ABOVE_SEA, NO_PLACE = 0, 2  # frames
LEVEL_FROM_NOSE = 12  # the gimbal's flags: roll and pitch from the horizon, yaw from the nose
FIRMWARE_TYPES, MOST_ITEMS = {"px4": 12, "ardupilot": 3}, {"px4": 500, "ardupilot": 700}
# Whole seconds, as ArduCopter takes no others. Without a hold either autopilot cuts the corner.
SETTLE_S = 1
ARRIVAL_RADIUS = 0.3  # metres, for PX4

Place = tuple[float, float, float]  # latitude and longitude in degrees, metres above mean sea level
Item = tuple[int, int, list[float | None]]  # command, frame, parameters; None is NaN


@dataclass(frozen=True)
class Aim:
    """Degrees: the nose's `bearing` from north and the gimbal's `yaw` from the nose, both clockwise."""

    bearing: float
    yaw: float
    pitch: float


@dataclass(frozen=True)
class Waypoint:
    """The vehicle stops here. With an `aim` it takes a picture."""

    place: Place
    aim: Aim | None = None


@dataclass(frozen=True)
class Pace:
    """m/s; the slower of the vehicle's and the gimbal's deg/s; seconds from a trigger until it may go on."""

    speed: float
    turn_rate: float
    picture_s: float


def plan_text(
    firmware: Firmware, home: Place, waypoints: Sequence[Waypoint], pace: Pace, wired_camera: bool = False
) -> str:
    """The vehicle takes off at `home` for the first waypoint, and hovers at the last.

    A `wired_camera` hangs on the autopilot's outputs, where another speaks MAVLink.
    """
    picture = _command(PULSE_SHUTTER, 0, 0, 0, 0, 1) if wired_camera else _command(CAPTURE, 0, 0, 1, 0)
    items = list((_px4_items if firmware == "px4" else _ardupilot_items)(waypoints, pace, picture))
    if len(items) >= MOST_ITEMS[firmware]:  # home takes one more
        raise BadInput(
            f"the plan has {len(items):,} items, and {firmware} holds about {MOST_ITEMS[firmware]}: "
            "export the site in parts, with targets.region or a targets file"
        )
    mission = {
        "version": 2,
        "firmwareType": FIRMWARE_TYPES[firmware],
        "vehicleType": 2,
        "cruiseSpeed": pace.speed,
        "hoverSpeed": pace.speed,
        "globalPlanAltitudeMode": 2,  # above sea level, since home moves on arming
        "plannedHomePosition": list(home),
        "items": [_simple_item(number, *item) for number, item in enumerate(items, 1)],
    }
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
        "mission": mission,
    }
    return json.dumps(plan, indent=2, allow_nan=False) + "\n"


def least_seconds(firmware: Firmware, waypoints: Sequence[Waypoint], pace: Pace, length: float) -> float:
    """The holds, and `length` metres at full speed."""
    items = (_px4_items if firmware == "px4" else _ardupilot_items)(waypoints, pace, _command(CAPTURE))
    holds = [parameters[0] or 0 for command, _, parameters in items if command in (WAYPOINT, DELAY)]
    return sum(holds) + length / pace.speed


def _px4_items(waypoints: Sequence[Waypoint], pace: Pace, picture: Item) -> Iterator[Item]:
    """The heading is the waypoint's own, and each command is carried out before the next."""
    yield TAKE_OFF, ABOVE_SEA, [0, 0, 0, None, *waypoints[0].place]
    yield _command(SPEED, 1, pace.speed, -1)
    yield _command(CLAIM_GIMBAL, -2, -2, -1, -1)
    before: Aim | None = None
    for waypoint in waypoints:
        if (aim := waypoint.aim) is None:
            # Left to itself, the vehicle would turn its nose along the leg.
            bearing = before.bearing % 360 if before else None
            yield WAYPOINT, ABOVE_SEA, [SETTLE_S, ARRIVAL_RADIUS, 0, bearing, *waypoint.place]
            continue
        turn = 180.0
        if before:
            turn = max(abs(math.remainder(aim.bearing - before.bearing, 360)), abs(aim.pitch - before.pitch))
        hold, before = SETTLE_S + math.ceil(turn / pace.turn_rate), aim
        yield _command(AIM, aim.pitch, aim.yaw, None, None, LEVEL_FROM_NOSE)
        yield WAYPOINT, ABOVE_SEA, [hold, ARRIVAL_RADIUS, 0, aim.bearing % 360, *waypoint.place]
        yield picture
        yield _delay(pace.picture_s)


def _ardupilot_items(waypoints: Sequence[Waypoint], pace: Pace, picture: Item) -> Iterator[Item]:
    """Commands run during the next move, so a delay follows them. A NaN is refused."""
    yield TAKE_OFF, ABOVE_SEA, [0, 0, 0, 0, *waypoints[0].place]
    yield _command(SPEED, 1, pace.speed, -1)
    for waypoint in waypoints:
        yield WAYPOINT, ABOVE_SEA, [SETTLE_S, 0, 0, 0, *waypoint.place]
        if aim := waypoint.aim:
            yield _command(AIM, round(aim.pitch), round(aim.yaw), 0, 0, LEVEL_FROM_NOSE)
            yield _command(TURN, round(aim.bearing) % 360, pace.turn_rate, 0, 0)
            yield _delay(SETTLE_S + 180 / pace.turn_rate)  # the leg has left the nose anywhere
            yield picture
            yield _delay(pace.picture_s)


def _command(number: int, *parameters: float | None) -> Item:
    return number, NO_PLACE, [*parameters, *[0] * (7 - len(parameters))]


def _delay(seconds: float) -> Item:
    return _command(DELAY, max(math.ceil(seconds), 1), -1, -1, -1)


def _simple_item(number: int, command: int, frame: int, parameters: list[float | None]) -> dict[str, object]:
    item = {"type": "SimpleItem", "doJumpId": number, "command": command, "frame": frame}
    return {**item, "autoContinue": True, "params": parameters}
