"""What every section of the settings is made of."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

Point = tuple[float, float, float]
MAX_COORDINATE_M = 1e8  # Beyond any map's, even with a zone's number in front of the easting.


def check_on_earth(point: Point) -> Point:
    """Refuse a point that no site can have."""
    if max(map(abs, point)) > MAX_COORDINATE_M:
        raise ValueError(f"{list(point)} is beyond the limit of ±{MAX_COORDINATE_M:,.0f} m")
    return point


def setting(default: Any, description: str, unit: str = "", **bounds: Any) -> Any:
    return Field(default, description=description, json_schema_extra={"unit": unit}, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Box(Section):
    """An axis-aligned box in the mesh's coordinates."""

    min: Point
    max: Point

    @model_validator(mode="after")
    def _has_volume(self) -> "Box":
        if any(low >= high for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError(f"min {list(self.min)} must be below max {list(self.max)} on every axis")
        return self
