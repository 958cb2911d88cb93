"""The memory card of a simulated camera."""

import atexit
import shutil
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from PIL import Image

from deepc_inspection.pictures.tags import camera_tags
from deepc_inspection.settings.camera import CameraSettings

FOLDER = "pictures"
QUALITY = 92


def carry_over(earlier: Path, folder: Path) -> None:
    """Bring the pictures of a resumed run along, where it goes on in another folder."""
    if (earlier / FOLDER).is_dir() and earlier.resolve() != folder.resolve():
        shutil.copytree(earlier / FOLDER, folder / FOLDER, dirs_exist_ok=True)


class Card:
    """Files count from `folder`. Until one is set, that is a temporary one that ends with the process."""

    def __init__(self, camera: CameraSettings) -> None:
        self._camera, self._switched_on, self._count = camera, datetime.now(), 0
        self._folder: Path | None = None

    @property
    def folder(self) -> Path:
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="deepc-pictures-"))
            atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        return self._folder

    @folder.setter
    def folder(self, folder: Path) -> None:
        self._folder = folder

    def next_file(self) -> str:
        """A name that neither this sortie nor an earlier one has used."""
        while True:
            self._count += 1
            if not (self.folder / (file := f"{FOLDER}/IMG_{self._count:05}.jpg")).exists():
                return file

    def save(self, file: str, time: float, pixels: Any) -> None:
        """`pixels` is (height, width, 3) bytes of RGB, exposed `time` seconds after the camera came on."""
        (self.folder / FOLDER).mkdir(parents=True, exist_ok=True)
        tags = camera_tags(self._camera, pixels.shape[1::-1], self._switched_on + timedelta(seconds=time))
        Image.fromarray(pixels).save(self.folder / file, quality=QUALITY, exif=tags)
