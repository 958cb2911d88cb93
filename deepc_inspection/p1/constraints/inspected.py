"""Inspected at τ:  γ[i,τ] ≤ Σ_φ b[i,φ]·ψ[i,φ,τ]·ω[φ,τ].

As flown, γ[i,τ] = 1 means that i is among the targets of the `Picture` at τ. The paper writes the bound
for every φ, without the sum, which would force γ = 0.
"""

from collections.abc import Sequence

import numpy as np

from deepc_inspection.geometry.halfspaces import Halfspaces
from deepc_inspection.p1.printed import Printed


def picture_region(
    frame: Halfspaces, regions: Halfspaces, targets: Sequence[int], orientation: int
) -> Halfspaces:
    """The positions from which one picture shows all of `targets`: its five faces first."""
    # A slice is far quicker than a list, and most pictures have one target.
    chosen = slice(targets[0], targets[0] + 1) if len(targets) == 1 else list(targets)
    offsets = regions.offsets[chosen]
    used = np.isfinite(offsets)
    return Halfspaces(
        np.concatenate([frame.normals[orientation], regions.normals[chosen][used]]),
        np.concatenate([frame.offsets[chosen, orientation].min(axis=0), offsets[used]]),
    )


def as_printed(p1: Printed) -> None:
    """The product is no more than any of its factors."""
    product = p1.model.variables("product", p1.psi.shape, 0, 1)
    for name, factor in (("b", p1.b[..., None]), ("psi", p1.psi), ("omega", p1.omega)):
        p1.model.at_most(f"product_{name}", product, factor)
    p1.model.at_most("inspected", p1.gamma, product.sum(axis=1))
