"""What every reader returns, and the limits that every reader keeps."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deepc_inspection.arrays import Floats, Ints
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
    """

    vertices: Floats
    faces: Ints | None = None
    unit: float | None = None
    up: str = "z"
    resolution: float = 0.0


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
    lines: Sequence[str], columns: Sequence[int] = (0, 1, 2), separator: str | None = None
) -> Floats:
    """Three numbers from each line, (n, 3). Exporters in some locales write decimal commas."""
    if not lines:
        return np.zeros((0, 3))
    decimal = "." if separator == "," else ","
    try:
        text = io.StringIO("\n".join(lines).replace(decimal, "."))
        return np.loadtxt(text, usecols=columns, ndmin=2, delimiter=separator, comments=None)
    except ValueError:
        for line in lines:
            try:
                [float(line.replace(decimal, ".").split(separator)[column]) for column in columns]
            except (ValueError, IndexError):
                raise ValueError(f"it is cut off or damaged: {line[:80]!r} is not a point") from None
        raise


def placed(mesh: Mesh, transform: Floats) -> Mesh:
    """A part moved by its node's (4, 4) transform. A mirror image keeps its outside."""
    mirrored = np.linalg.det(transform[:3, :3]) < 0
    vertices = mesh.vertices @ transform[:3, :3].T + transform[:3, 3]
    return Mesh(vertices, mesh.faces[:, ::-1] if mirrored else mesh.faces)
