"""A wall at x = 20 over a floor at z = 0.5, and data collected in front of it."""

import numpy as np

from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.geometry.shapes import box
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.vehicles.collector import collect
from deepc_inspection.vehicles.plant import make_plant

START = np.array([10.0, 10.0, 1.0])
ORIGIN = np.zeros(3)
SURVEY = np.array([500_000.0, 5_400_000.0, 300.0])


def airspace(settings, origin=ORIGIN):
    wall = box(origin + np.array([20, -30, 0]), origin + np.array([21, 30, 30]))
    return Airspace([Surface(wall)], None, origin[2] + 0.5, settings.limits)


def collected(settings, origin=ORIGIN):
    """The plant, back at its start, and its data set."""
    plant = make_plant(settings, origin + START)
    return plant, collect(plant, settings, origin + START, airspace(settings, origin))
