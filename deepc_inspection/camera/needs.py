"""What the quality that is wanted asks of the flight."""

import math

from deepc_inspection.camera.gimbal import Gimbal
from deepc_inspection.camera.image import Image
from deepc_inspection.settings import Settings


def camera_needs(settings: Settings) -> dict[str, float]:
    """Metres and m/s, for a target in the middle of the picture. Empty for a camera with no pixels.

    The stand-offs are the greatest distances, head on and at `visibility.max_incidence`. The speeds are
    the greatest across the line of sight at the first of them, with the camera held still and tracking.
    """
    camera, most_flow = settings.camera, Image(settings).most_flow
    if not camera.pixels:
        return {}
    finest = (settings.quality.gsd or math.inf) * camera.focal_length
    stand_off = min(camera.range, camera.max_distance or math.inf, finest)
    oblique = min(stand_off, finest * max(math.cos(math.radians(settings.visibility.max_incidence)), 1e-9))
    tracking = float(Gimbal(settings).tracking_rates.min())
    needs = {"stand_off_m": stand_off, "oblique_stand_off_m": oblique}
    if not settings.quality.blur:
        return needs
    return needs | {
        "still_speed_m_s": min(most_flow * stand_off, settings.limits.speed),
        "tracking_speed_m_s": min((most_flow + tracking) * stand_off, settings.limits.speed),
    }
