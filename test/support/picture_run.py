"""A run with a real camera, written out in code, and a card with its files."""

import shutil
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from PIL import Image
from sample_run import LOOK_NORTH, sample_run, tick_at

from deepc_inspection.pictures.tags import camera_tags
from deepc_inspection.planning.ledger import Target
from deepc_inspection.pose import Pose
from deepc_inspection.scene.georeference import Georeference
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, Exposure

SETTINGS = Settings(camera={"pixels": (4000, 3000), "horizontal_fov": 90})
ORIGIN = (-33.9, -70.6, 520.0)


def picture_run(steps, count=None):
    """Along the wall and 4 m from it, on a site whose y axis points west. Each picture has one target."""
    run = sample_run(settings=SETTINGS)
    ticks = [
        tick_at(step, np.array([3 + 14 * step / (steps[-1] + 1), -4, 10])) for step in range(steps[-1] + 1)
    ]
    targets = []
    for number, step in enumerate(steps):
        pose = Pose(ticks[step].state[POSITION], LOOK_NORTH, time=ticks[step].time)
        ticks[step] = replace(ticks[step], exposures=(Exposure(step, pose),))
        if number < (count or len(steps)):
            near = np.linalg.norm(
                run.scene.structure.centroids - pose.position - [1.5, 4, 1], axis=1
            ).argmin()
            targets.append(Target(int(near), 1.0, "inspected", step))
    scene = replace(run.scene, georeference=Georeference(ORIGIN, yaw=90.0))
    return replace(run, ticks=ticks, targets=targets, scene=scene, outcome="complete")


def write_card(folder, steps):
    """Its clock is years off."""
    (folder / "DCIM").mkdir(parents=True)
    for step in steps:
        tags = camera_tags(
            SETTINGS.camera, (64, 48), datetime(2019, 3, 1) + timedelta(seconds=0.7 * step + 0.31)
        )
        Image.new("RGB", (64, 48), (step % 256, 90, 200)).save(
            folder / "DCIM" / f"my shot {step}.JPG", exif=tags
        )
    return folder


def program(name):
    return shutil.which(name) or pytest.skip(f"needs {name} on the PATH")
