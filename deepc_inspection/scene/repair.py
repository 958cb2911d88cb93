"""Mends what exporters leave behind, and keeps track of where each of the file's facets went."""

import numpy as np

from deepc_inspection.arrays import Bools, Ints
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.scene.sides import judge_sides
from deepc_inspection.scene.structure import Structure
from deepc_inspection.scene.topology import edge_lengths, group_rows, starting_at, subset, weld

THINNEST = 1e-7  # of the mesh's size: a facet that is thinner has no area
NEGLIGIBLE_M = 0.001


def repair(source: Mesh, keep_winding: bool = False) -> Structure | None:
    """Find zero-area facets, duplicates and inner shells, and wind the rest outward. None if no area."""
    mesh = weld(source)
    everyone = np.arange(len(mesh.faces))
    faces, flat = _straightened(mesh)
    if flat.all():
        return None

    firsts, groups = group_rows(np.sort(faces, axis=1))
    twin = firsts[groups]
    second_corner = starting_at(faces, faces.argmin(axis=1))[:, 1]
    opposed = (second_corner != second_corner[twin]) & ~flat
    distinct = (twin == everyone) & ~flat
    surface = Mesh(mesh.vertices, faces[distinct])
    sides = judge_sides(surface, np.isin(everyone[distinct], twin[opposed]))
    backwards, sealed, both_open = np.zeros((3, len(faces)), dtype=bool)
    backwards[distinct], sealed[distinct] = sides.backwards, sides.sealed
    both_open[distinct] = sides.both_open
    sealed = sealed[twin]
    if keep_winding:
        backwards[:], both_open[:] = False, True

    # Of a facet held in both windings, keep the one that faces out: both, on a free-standing sheet.
    reverse_side = np.full(len(faces), -1)
    reverse_side[twin[opposed][::-1]] = everyone[opposed][::-1]
    use_reverse = np.where(both_open[twin], opposed, backwards[twin]) & (reverse_side[twin] >= 0)
    backwards &= reverse_side < 0
    twin = np.where(use_reverse, reverse_side[twin], twin)
    faces[backwards] = faces[backwards, ::-1]

    duplicate = (twin != everyone) & ~flat
    needless = duplicate | flat
    needless[flat] = _lie_on(surface, faces[flat])
    counts = {
        "reversed {} wound backwards": backwards.sum(),
        "dropped {} that duplicated others": duplicate.sum(),
        "left {} of zero area out of the surface": flat.sum(),
        "left {} of inner shells out of the surface": (sealed & ~needless).sum(),
    }
    notes = [note.format(f"{n:,} facet{'s' * int(n > 1)}") for note, n in counts.items() if n]
    return Structure(Mesh(mesh.vertices, faces), twin, needless, sealed, notes)


def _straightened(mesh: Mesh) -> tuple[Ints, Bools]:
    """The faces, with each one that has no area reduced to its longest edge; and which those are."""
    lengths = edge_lengths(mesh)
    flat = 2 * mesh.areas <= THINNEST * np.ptp(mesh.bounds, axis=0).max() * lengths.max(axis=1)
    faces = mesh.faces.copy()
    faces[flat] = starting_at(faces[flat], lengths[flat].argmax(axis=1))[:, [0, 1, 1]]
    return faces, flat


def _lie_on(surface: Mesh, lines: Ints) -> Bools:
    """Whether each zero-area facet lies on the surface. One that does not may be a cable or a mast."""
    if not len(lines):
        return np.zeros(0, dtype=bool)
    along = np.linspace(0, 1, 9)[:, None, None]
    points = (1 - along) * surface.vertices[lines[:, 0]] + along * surface.vertices[lines[:, 1]]
    distances = Surface(subset(surface)).nearest(points.reshape(-1, 3))[0]
    return distances.reshape(len(along), -1).max(axis=0) < NEGLIGIBLE_M
