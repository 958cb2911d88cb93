"""A QGroundControl plan as MAVSDK imports it, and as each firmware's rules would fly it."""

import math
import time

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw.mission_raw import MissionRaw
from pymavlink.dialects.v20 import common as mavlink

TAKEN = {
    "px4": {16, 22, 93, 178, 203, 1000, 1001, 2000},
    "ardupilot": {16, 22, 93, 115, 178, 203, 1000, 2000},
}


def imported(text):
    """The mission items. MAVSDK's importer belongs to a vehicle, so it is given a heartbeat."""
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk:
        sdk.add_any_connection("raw://")
        codec, give_up = mavlink.MAVLink(None, 1, 1), time.monotonic() + 30
        while not sdk.get_systems():
            assert time.monotonic() < give_up
            sdk.pass_received_raw_bytes(codec.heartbeat_encode(2, 12, 0, 0, 3).pack(codec))
            time.sleep(0.02)
        importer = MissionRaw(sdk.get_systems()[0])
        try:
            return importer.import_qgroundcontrol_mission_from_string(text).mission_items
        finally:
            importer.destroy()


def fly(items, firmware):
    """The places flown through, and for each picture (place, camera's bearing, pitch). Asserts the rules."""
    places, pictures = [], []
    bearing = aim = None
    controls_gimbal, turning = firmware == "ardupilot", False
    for item, following in zip(items, [*items[1:], None], strict=True):
        parameters = item.param1, item.param2, item.param3, item.param4
        assert item.command in TAKEN[firmware]
        assert item.frame == (0 if item.command in (16, 22) else 2)
        assert firmware == "px4" or not any(map(math.isnan, parameters))
        if item.command in (16, 22):
            assert item.command == 22 or item.param1 >= 1, "the corner would be cut"
            places.append((item.x / 1e7, item.y / 1e7, item.z))
            bearing = item.param4 if firmware == "px4" else None
        elif item.command == 115:
            bearing, turning = item.param1, True
        elif item.command == 1001:
            controls_gimbal = parameters[:2] == (-2, -2)
        elif item.command == 1000:
            assert controls_gimbal
            aim, turning = parameters[:2] if firmware == "px4" else tuple(map(int, parameters[:2])), True
        elif item.command in (203, 2000):
            assert not turning and following.command == 93, "the picture would be taken on the move"
            pictures.append((places[-1], (bearing + aim[1]) % 360, aim[0]))
        turning &= item.command not in (16, 93)
    return places, pictures
