"""What every reader returns, and the limits that every reader keeps."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

import numpy as np

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.errors import MissingExtra
from deepc_inspection.geometry.mesh import Mesh

MAX_FILE_MB = 1_000
MAX_FACETS = 5_000_000
MAX_POINTS = 20_000_000


@dataclass(frozen=True, eq=False)
class Model:
    """A file's content.

    Attributes:
        vertices: (V, 3), in the file's unit and axes.
        faces: (F, 3), in the file's order, a polygon of n corners as n − 2 triangles. None for a cloud.
        unit: the file's unit in metres, if it declares one.
        up: the axis that the file declares as up.
        resolution: the step between the coordinates that the file can hold, if it stores 32-bit floats.
        wires: (W, 2, 3), the ends of the segments that it stores as lines. A loose point is one of no length.
        crs: its coordinate system, as pyproj takes it, if it declares one.
        height_unit: the unit of its heights in metres, if it declares one apart from `unit`.
        classes: (V,), what each point is, in LAS's numbers, if it says.
        notes, warnings: for the user, on how it was read.
    """

    vertices: Floats
    faces: Ints | None = None
    unit: float | None = None
    up: str = "z"
    resolution: float = 0.0
    wires: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)))
    crs: str | None = None
    height_unit: float | None = None
    classes: Ints | None = None
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def with_points(self, kept: Bools) -> "Model":
        """A part of a cloud."""
        classes = None if self.classes is None else self.classes[kept]
        return replace(self, vertices=self.vertices[kept], classes=classes)


def optional_library(name: str, kind: str) -> Any:
    """The module that reads a `kind` of file, from the `formats` extra."""
    try:
        return import_module(name)
    except ImportError:
        raise MissingExtra(
            f"reading {kind} needs {name.partition('.')[0]}: pip install 'deepc_inspection[formats]'"
        ) from None


def check_facets(count: int) -> None:
    """Refuse too many facets. Readers call this as soon as they know the count."""
    if count > MAX_FACETS:
        raise ValueError(f"it has {count:,} facets; the limit is {MAX_FACETS:,}. Simplify the mesh")


def check_points(count: int) -> None:
    """Refuse too many points."""
    if count > MAX_POINTS:
        raise ValueError(f"it has {count:,} points; the limit is {MAX_POINTS:,}. Thin the cloud")


def check_complete(found: int, promised: int, what: str) -> None:
    """Refuse a file that ends before its header says it does."""
    if found < promised:
        raise ValueError(f"it is cut off: it holds {found:,} of {promised:,} {what}")


def coordinates(
    lines: Sequence[str],
    columns: Sequence[int] = (0, 1, 2),
    separator: str | None = None,
    numbers: Sequence[int] = (),
) -> Floats:
    """Three numbers from each line, (n, 3). Exporters in some locales write decimal commas.

    `numbers` say where the lines stand in their file, for the message on a bad one.
    """
    if not lines:
        return np.zeros((0, 3))
    decimal = "." if separator == "," else ","
    try:
        text = io.StringIO("\n".join(lines).replace(decimal, "."))
        return np.loadtxt(text, usecols=columns, ndmin=2, delimiter=separator, comments=None)
    except ValueError:
        for at, line in enumerate(lines):
            try:
                [float(line.replace(decimal, ".").split(separator)[column]) for column in columns]
            except (ValueError, IndexError):
                where = f"on line {numbers[at]}, " if numbers else ""
                raise ValueError(f"it is cut off or damaged: {where}{line[:80]!r} is not a point") from None
        raise


def placed(mesh: Mesh, transform: Floats) -> Mesh:
    """A part moved by its node's (4, 4) transform. A mirror image keeps its outside."""
    mirrored = np.linalg.det(transform[:3, :3]) < 0
    vertices = mesh.vertices @ transform[:3, :3].T + transform[:3, 3]
    return Mesh(vertices, mesh.faces[:, ::-1] if mirrored else mesh.faces)


def split_wires(mesh: Mesh, is_wire: Bools, **declared: Any) -> Model:
    """A model in which some facets, (F,), stand for the segment between their first two corners."""
    wires = mesh.vertices[mesh.faces[is_wire, :2]]
    if is_wire.all():
        return Model(wires.reshape(-1, 3), wires=wires, **declared)
    return Model(mesh.vertices, mesh.faces[~is_wire], wires=wires, **declared)


def unread_curves(count: int) -> list[str]:
    """The warning for free-form curves and surfaces, if there are any."""
    warning = f"{count:,} free-form shapes were not read, and may be hit: export them as lines or facets"
    return [warning] if count else []
