"""EXIF and XMP. Tags are put into a JPEG without touching its pixels."""

import math
import re
from datetime import datetime
from typing import Any, NamedTuple

from PIL import Image
from PIL.ExifTags import GPS, IFD, Base
from PIL.TiffImagePlugin import IFDRational

from deepc_inspection.settings.camera import CameraSettings

SENSOR_WIDTH_MM = 36.0  # of the simulated camera: a full frame, so that its two focal lengths agree
EXIF, XMP = b"Exif\0\0", b"http://ns.adobe.com/xap/1.0/\0"
APP1, START_OF_SCAN, MOST_SEGMENT_BYTES = 0xE1, 0xDA, 65_533
EMPTY_XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b"</rdf:RDF></x:xmpmeta>"
)
ANGLES = (
    '<rdf:Description rdf:about="" xmlns:Camera="http://pix4d.com/camera/1.0/" '
    'Camera:Yaw="{:.3f}" Camera:Pitch="{:.3f}" Camera:Roll="0"/>'
)


class Geotag(NamedTuple):
    """WGS 84 degrees and metres. `bearing` is clockwise from true north, `elevation` up from the horizon."""

    lat: float
    lon: float
    alt: float
    bearing: float
    elevation: float

    @property
    def pitch(self) -> float:
        """As photogrammetry counts it: 0 looks straight down."""
        return 90 + self.elevation


def camera_tags(camera: CameraSettings, size: tuple[int, int], time: datetime) -> Image.Exif:
    """Those that a camera writes itself."""
    tags, focal_length = Image.Exif(), SENSOR_WIDTH_MM * camera.range / camera.footprint[0]
    tags.update({Base.Make: "deepc_inspection", Base.Model: "Gazebo camera", Base.Orientation: 1})
    own = {
        Base.ExifVersion: b"0232",
        Base.DateTimeOriginal: time.strftime("%Y:%m:%d %H:%M:%S"),
        Base.SubsecTimeOriginal: f"{time.microsecond // 1000:03}",
        Base.FocalLength: _rational(focal_length),
        Base.FocalLengthIn35mmFilm: round(
            focal_length * math.hypot(36, 24) / math.hypot(36, 36 * size[1] / size[0])
        ),
        Base.FocalPlaneXResolution: _rational(10 * size[0] / SENSOR_WIDTH_MM),
        Base.FocalPlaneYResolution: _rational(10 * size[0] / SENSOR_WIDTH_MM),
        Base.FocalPlaneResolutionUnit: 3,  # centimetres
        Base.ExifImageWidth: size[0],
        Base.ExifImageHeight: size[1],
    }
    tags[IFD.Exif] = own | ({Base.ExposureTime: _rational(camera.exposure)} if camera.exposure else {})
    return tags


def exposure_time(image: Image.Image) -> tuple[float, bool] | None:
    """In seconds on the camera's clock, and whether it has a fraction. None if the file does not say."""
    tags = image.getexif().get_ifd(IFD.Exif)
    try:
        stamp = datetime.strptime(str(tags.get(Base.DateTimeOriginal)).strip("\0 "), "%Y:%m:%d %H:%M:%S")
    except ValueError:
        return None
    digits = str(tags.get(Base.SubsecTimeOriginal, "")).strip("\0 ")
    fraction = float(f"0.{digits}") if digits.isascii() and digits.isdigit() else 0.0
    return (stamp - datetime(2000, 1, 1)).total_seconds() + fraction, bool(fraction)


def with_geotag(jpeg: bytes, place: Geotag) -> bytes:
    """Raises ValueError if the file is not a JPEG, or its tags are damaged or too large."""
    segments, rest = _segments(jpeg)
    old = {
        kind: next((each[4:] for each in segments if each[4:].startswith(kind)), b"") for kind in (EXIF, XMP)
    }
    tags = Image.Exif()
    tags.load(old[EXIF])
    own = dict(tags.get_ifd(IFD.Exif))
    own[Base.CameraElevationAngle] = _rational(place.elevation)
    tags.get_ifd(IFD.Exif).update(own)
    tags[IFD.Exif] = own
    tags.get_ifd(IFD.GPSInfo).clear()
    tags.get_ifd(IFD.GPSInfo).update(gps := _gps_tags(place))
    tags[IFD.GPSInfo] = gps
    packet = re.sub(
        rb'\sCamera:(Yaw|Pitch|Roll)="[^"]*"|<Camera:(Yaw|Pitch|Roll)>[^<]*<[^>]*>', b"", old[XMP]
    )
    packet = packet if b"</rdf:RDF>" in packet else XMP + EMPTY_XMP
    packet = packet.replace(b"</rdf:RDF>", ANGLES.format(place.bearing, place.pitch).encode() + b"</rdf:RDF>")
    kept = [each for each in segments if not each[4:].startswith((EXIF, XMP))]
    first = int(bool(kept) and kept[0][4:].startswith(b"JFIF"))
    return b"".join([jpeg[:2], *kept[:first], _app1(tags.tobytes()), _app1(packet), *kept[first:], rest])


def _gps_tags(place: Geotag) -> dict[int, Any]:
    def sexagesimal(degrees: float) -> tuple[IFDRational, ...]:
        minutes, seconds = divmod(round(abs(degrees) * 3600e6), 60_000_000)
        return IFDRational(minutes // 60), IFDRational(minutes % 60), IFDRational(seconds, 1_000_000)

    return {
        GPS.GPSVersionID: bytes([2, 3, 0, 0]),
        GPS.GPSLatitudeRef: "NS"[place.lat < 0],
        GPS.GPSLatitude: sexagesimal(place.lat),
        GPS.GPSLongitudeRef: "EW"[place.lon < 0],
        GPS.GPSLongitude: sexagesimal(place.lon),
        GPS.GPSAltitudeRef: bytes([place.alt < 0]),
        GPS.GPSAltitude: _rational(abs(place.alt)),
        GPS.GPSImgDirectionRef: "T",
        GPS.GPSImgDirection: _rational(place.bearing),
        GPS.GPSMapDatum: "WGS-84",
    }


def _rational(value: float) -> IFDRational:
    return IFDRational(round(value * 100_000), 100_000)


def _segments(jpeg: bytes) -> tuple[list[bytes], bytes]:
    """The segments before the pixels, each with its marker and length, and all that follows them."""
    segments, at = [], 2
    if jpeg[:2] != b"\xff\xd8":
        raise ValueError("it is not a JPEG")
    while jpeg[at : at + 2] != bytes([0xFF, START_OF_SCAN]):
        if jpeg[at : at + 1] != b"\xff":
            raise ValueError("it is cut off or damaged")
        size = 1 if jpeg[at + 1 : at + 2] == b"\xff" else 2 + int.from_bytes(jpeg[at + 2 : at + 4], "big")
        segments += [jpeg[at : at + size]] * (size > 1)
        at += size
    return segments, jpeg[at:]


def _app1(content: bytes) -> bytes:
    if len(content) > MOST_SEGMENT_BYTES:
        raise ValueError("its tags leave no room for more")
    return bytes([0xFF, APP1]) + (len(content) + 2).to_bytes(2, "big") + content
