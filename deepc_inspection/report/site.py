"""The picture that `check --plot` draws: the site as the planner understands it, in one offline page."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import plotly.graph_objects as go

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.mission.storage import write_whole
from deepc_inspection.planning.ledger import Target
from deepc_inspection.report.view import MOST_FACETS, floor_outline, simplify
from deepc_inspection.scene.scene import Scene

MOST_MARKERS = 5000  # Plotly's markers are slow.


def write_site_plot(
    path: Path, scene: Scene, start: Floats, targets: Sequence[Target], lines: Sequence[str]
) -> None:
    """Write the page, with `lines` of text above the picture."""
    source = (files(__package__) / "site.html").read_text(encoding="utf-8")
    picture = figure(scene, start, targets).to_html(
        full_html=False, default_height="100%", config={"displaylogo": False}
    )
    page = jinja2.Template(source, autoescape=True).render(lines=lines, picture=picture)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, page)
    except OSError as error:
        raise BadInput(f"--plot {path} cannot be written: {error.strerror}") from None


def figure(scene: Scene, start: Floats, targets: Sequence[Target]) -> go.Figure:
    """Drawn about a round origin, since WebGL's floats cannot hold survey coordinates."""
    structure, terrain = scene.structure, scene.terrain
    centre = structure.bounds.mean(axis=0)
    origin = np.where(np.abs(centre) > 5000, centre.round(-2), 0)

    def xyz(points: Floats) -> dict[str, Floats]:
        return dict(zip("xyz", (points - origin).T, strict=True))

    def surface(name: str, mesh: Mesh, colour: str, opacity: float) -> go.Mesh3d:
        mesh = simplify(mesh)[0]
        corners = dict(zip("ijk", mesh.faces.T, strict=True))
        light = {"ambient": 0.68, "diffuse": 0.4, "specular": 0, "facenormalsepsilon": 0}
        style = {"color": colour, "opacity": opacity, "flatshading": True, "lighting": light}
        return go.Mesh3d(name=name, showlegend=True, **xyz(mesh.vertices), **corners, **style)

    def dots(name: str, points: Floats, colour: str, size: int) -> go.Scatter3d:
        shown = points[:: len(points) // MOST_MARKERS + 1]
        return go.Scatter3d(name=name, mode="markers", marker={"color": colour, "size": size}, **xyz(shown))

    floor = Mesh(floor_outline(scene), np.array([[0, 1, 2], [0, 2, 3]]))
    meshes = [
        ("structure", structure, "#c9cfd7", 1),
        ("ground", terrain.sheet(structure.bounds) if terrain else None, "#b7bf9c", 1),
        ("solid under a roof", terrain.walls() if terrain else None, "#b08d6a", 0.6),
        ("obstacle", scene.obstacles, "#8a7f72", 1),
        ("no-fly zone", scene.no_fly, "#f08a8a", 0.25),
        ("floor", floor, "#7aa7c7", 0.35),
    ]
    traces = [surface(name, mesh, colour, opacity) for name, mesh, colour, opacity in meshes if mesh]
    if scene.wires is not None:
        apart = np.pad(scene.wires[:MOST_FACETS], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
        line = {"color": "#3d3229", "width": 3}
        traces.append(go.Scatter3d(name="wire", mode="lines", line=line, **xyz(apart.reshape(-1, 3))))
    for name, status, colour in (
        ("target", "pending", "#f5a60a"),
        ("cannot be seen", "unreachable", "#8b3fc9"),
    ):
        if facets := [target.facet for target in targets if target.status == status]:
            places = structure.centroids[facets] + 0.05 * structure.normals[facets]
            traces.append(dots(name, places, colour, 4 if len(targets) < 300 else 2))
    traces.append(dots("start", start[None], "#14913f", 7))
    axes: dict[str, dict[str, Any]] = {
        f"{axis}axis": {"title": f"{axis}{f' {-shift:+,.0f}' if shift else ''} (m)"}
        for axis, shift in zip("xyz", origin, strict=True)
    }
    # Plotly's own equal axes let a tall scene, such as one far above its floor, leave the picture.
    drawn = np.vstack([np.column_stack([trace.x, trace.y, trace.z]) for trace in traces])
    low, high = np.nanmin(drawn, axis=0) - 0.5, np.nanmax(drawn, axis=0) + 0.5
    for axis, ends in zip(axes.values(), np.transpose([low, high]).tolist(), strict=True):
        axis["range"] = ends
    ratio = dict(zip("xyz", 1.9 * (high - low) / np.linalg.norm(high - low), strict=True))
    view = {"aspectratio": ratio, "camera": {"eye": {"x": -1.1, "y": -1.9, "z": 0.9}}, **axes}
    margin = dict.fromkeys("lrtb", 0)
    return go.Figure(
        traces, {"scene": view, "margin": margin, "template": "plotly_white", "legend": {"y": 0.9}}
    )
