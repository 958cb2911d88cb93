"""The lidar, and the ways in which a simulated world can differ from the mission's."""

from pathlib import Path

from pydantic import model_validator

from deepc_inspection.settings.section import Box, Point, Section, setting


class LidarSettings(Section):
    range: float | None = setting(
        None, "Returns up to this far are used. It turns the lidar on", "m", ge=5, le=300
    )
    offset: Point = setting((0.0, 0.0, 0.0), "From the vehicle's origin: forward, left and up", "m")
    angles: Point = setting((0.0, 0.0, 0.0), "Its roll, pitch and yaw on the vehicle, as in URDF", "deg")
    min_range: float = setting(0.6, "Nearer returns are taken to be the vehicle's own", "m", ge=0, le=4)
    timeout: float = setting(1.5, "The vehicle holds when no scan has come for this long", "s", gt=0, le=10)
    max_shift: float = setting(
        4.0, "The vehicle holds if the mesh seems further out of place", "m", gt=0, le=50
    )
    max_turn: float = setting(8.0, "The vehicle holds if the mesh seems turned by more", "deg", gt=0, le=45)
    noise: float = setting(0.0, "Simulated noise on each range, one sigma", "m", ge=0, le=1)
    rate: float = setting(4.0, "Simulated scans a second", "Hz", ge=1, le=20)
    points: int = setting(6000, "Simulated rays in a scan", ge=100, le=200_000)
    elevation: float = setting(60.0, "It sees all round, and this far up and down", "deg", ge=5, le=89)


class WorldSettings(Section):
    offset: Point = setting((0.0, 0.0, 0.0), "Simulated error of the estimated position", "m")
    yaw: float = setting(
        0.0, "Simulated turn of the estimate about the start, anticlockwise", "deg", ge=-180, le=180
    )
    drift: float = setting(0.0, "Simulated drift of the estimate, in a seeded direction", "m/s", ge=0, le=1)
    unmapped: tuple[Path | Box, ...] = setting((), "Mesh files or boxes that only the simulator knows of")

    @property
    def misplaced(self) -> bool:
        return bool(any(self.offset) or self.yaw or self.drift)

    @model_validator(mode="after")
    def _is_near(self) -> "WorldSettings":
        if max(map(abs, self.offset)) > 1000:
            raise ValueError(f"world.offset is {list(self.offset)}, but must be within ±1,000 m")
        return self
