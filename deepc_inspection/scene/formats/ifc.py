"""IFC building models, through IfcOpenShell, which gives metres with z up."""

from pathlib import Path

import numpy as np

from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.scene.formats.model import Model, check_facets, optional_library

# These have a shape, but nothing of them is built.
NOT_BUILT = (
    "IfcSpace",
    "IfcSpatialZone",
    "IfcFeatureElementSubtraction",
    "IfcAnnotation",
    "IfcGrid",
    "IfcVirtualElement",
)
NO_BODY = (
    "Axis",
    "FootPrint",
    "Box",
    "Annotation",
    "Profile",
    "Clearance",
    "Lighting",
    "CoG",
    "SurveyPoints",
)


def read(content: bytes, path: Path) -> Model:
    """Facets come in the order of the elements' numbers. Openings are cut out of their walls."""
    if b"END-ISO-10303-21" not in content[-1000:]:
        raise ValueError("it is cut off, or is not an IFC file: it does not end with END-ISO-10303-21")
    geometry = optional_library("ifcopenshell.geom", "IFC")
    file = optional_library("ifcopenshell", "IFC").open(str(path))
    settings = geometry.settings()
    settings.set("use-world-coords", True)
    parts, failed, facets = [], [], 0
    for element in sorted(file.by_type("IfcProduct"), key=lambda element: element.id()):
        shapes = element.Representation.Representations if element.Representation else ()
        bodies = [shape for shape in shapes if shape.RepresentationIdentifier not in NO_BODY]
        if not bodies or any(map(element.is_a, NOT_BUILT)):
            continue
        body = next((shape for shape in bodies if shape.RepresentationIdentifier == "Body"), bodies[0])
        try:
            shape = geometry.create_shape(settings, element, body)
        except RuntimeError:
            shape = None
        if shape is None or not shape.geometry.faces:
            failed.append(f"#{element.id()} {element.is_a()}")
            continue
        parts.append(
            Mesh(np.reshape(shape.geometry.verts, (-1, 3)), np.reshape(shape.geometry.faces, (-1, 3)))
        )
        check_facets(facets := facets + len(parts[-1].faces))
    if not parts:
        raise ValueError("none of its elements has a body")
    mesh = Mesh.join(parts)
    warning = f"{len(failed):,} elements gave no surface, and may be hit: {', '.join(failed[:5])}"
    return Model(mesh.vertices, mesh.faces, 1.0, warnings=[warning] if failed else [])
