"""Whatever system a survey is in, it comes out level and at its true size, or is refused by name."""

import numpy as np
import pytest
from mesh_files import SURVEY, moved, rows, save, scene_for, settings_for
from pyproj import CRS, Geod, Transformer
from surveys import hut_site, las, level, scan, xyz

from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box
from deepc_inspection.mission.summary import site_figures
from deepc_inspection.scene.build import check_scene
from deepc_inspection.scene.georeference import Georeference

SITE = hut_site(level, 7, 2)
SIZE = np.ptp(SITE, axis=0)
LAT, LON, HEIGHT = 40.7, -74.0, 40.0
FOOT = 1200 / 3937
TOWER = box((-1, -1, 0), (1, 1, 12))


def on_earth(points):
    """Longitudes, latitudes and heights, by geodesics."""
    east, north, up = points.T
    bearing, start = np.degrees(np.arctan2(east, north)), np.ones(len(points))
    lon, lat, _ = Geod(ellps="WGS84").fwd(LON * start, LAT * start, bearing, np.hypot(east, north))
    return np.column_stack([lon, lat, HEIGHT + up])


def in_system(code, height_unit=1.0):
    places = on_earth(SITE)
    if code == 4978:
        return np.column_stack(Transformer.from_crs(4979, code, always_xy=True).transform(*places.T))
    x, y = Transformer.from_crs(4326, code, always_xy=True).transform(*places.T[:2])
    return np.column_stack([x, y, places[:, 2] / height_unit])


def wkt(name, version="WKT2_2019"):
    return {"wkt": CRS(name).to_wkt(version)}


SYSTEMS = {
    "degrees": (4326, 1, wkt("EPSG:4326")),
    "degrees by keys": (4269, 1, {"keys": {1024: 2, 2048: 4269}}),
    "degrees and feet": (4269, FOOT, wkt("EPSG:4269+6360", "WKT1_GDAL")),
    "degrees and feet by keys": (4326, 0.3048, {"keys": {1024: 2, 2048: 4326, 4099: 9002}}),
    "feet": (2263, FOOT, wkt("EPSG:2263", "WKT1_ESRI")),
    "feet by keys": (2263, FOOT, {"keys": {1024: 1, 3072: 2263}}),
    "feet by a unit's key": (2263, FOOT, {"keys": {1024: 1, 3072: 32118, 3076: 9003}}),
    "feet across, metres up": (2263, 1, wkt("EPSG:2263+5703")),
    "feet up": (26918, FOOT, wkt("EPSG:26918+6360")),
    "feet up by keys": (26918, FOOT, {"keys": {1024: 1, 3072: 26918, 4096: 6360}}),
    "feet up by a unit's key": (26918, FOOT, {"keys": {1024: 1, 3072: 26918, 4096: 5703, 4099: 9003}}),
    "Web Mercator": (3857, 1, wkt("EPSG:3857", "WKT1_GDAL")),
    "Web Mercator by keys": (3857, 1, {"keys": {1024: 1, 3072: 3857}}),
    "Earth-centred": (4978, 1, wkt("EPSG:4978")),
    "Earth-centred by keys": (4978, 1, {"keys": {1024: 3, 2048: 4326}}),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_survey_comes_out_level_true_to_size_and_in_its_place(tmp_path, name):
    code, height_unit, record = SYSTEMS[name]
    scales = (1e-9, 1e-9, 1e-3) if CRS(code).is_geographic else (1e-3,) * 3
    path = save(tmp_path / "a.las", las(in_system(code, height_unit), scales=scales, **record))
    lon, lat, alt = on_earth(np.array([[1.0, -1, 6]]))[0]
    scene, report = scene_for(tmp_path, path, f"Latitude,Longitude,Alt (ft)\n{lat},{lon},{alt / 0.3048}\n")
    assert report.extents_m == pytest.approx(SIZE, rel=0.015) and report.extents_m[2] == pytest.approx(
        6, abs=0.01
    )
    assert not report.warnings
    target = scene.georeference.to_earth(scene.structure.centroids[scene.facets])[0]
    assert target[:2] == pytest.approx([lat, lon], abs=1.5e-5) and target[2] == pytest.approx(alt, abs=0.7)
    origin = site_figures(scene)["frame"]["origin"]
    assert origin is None if code in (2263, 26918) else origin == pytest.approx([LAT, LON, HEIGHT], abs=0.01)


@pytest.mark.parametrize("code", [4326, 4978])
@pytest.mark.parametrize("units", [None, "m"])
def test_a_file_with_no_system_is_refused_until_it_is_given_one(tmp_path, code, units):
    path = save(tmp_path / "a.xyz", rows(in_system(code)))
    with pytest.raises(BadInput, match=rf"Set structure\.crs, such as EPSG:{code}"):
        scene_for(tmp_path, path, structure__units=units)
    report = scene_for(tmp_path, path, structure__crs=f"EPSG:{code}", structure__units=units)[1]
    assert report.extents_m == pytest.approx(SIZE, rel=0.002)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"structure__crs": "EPSG:99999999"}, "no known coordinate system"),
        ({"structure__crs": "EPSG:5703"}, "no place on Earth"),
        ({"structure__crs": "EPSG:4326"}, "no longitudes and latitudes"),
        ({"structure__crs": "EPSG:32632", "frame__origin": "10,10,0"}, "frame.origin is .* km from the site"),
        ({"frame__origin": "100,10,0"}, "latitude within ±90°"),
        ({"targets": "lat,lon,alt\n47,9,1\n"}, "no place on Earth"),
    ],
)
def test_a_place_that_cannot_be_is_refused(tmp_path, given, cause):
    with pytest.raises(BadInput, match=cause):
        scene_for(tmp_path, moved(TOWER, SURVEY), **given)


def test_an_origin_and_a_yaw_place_a_local_mesh(tmp_path):
    place = scene_for(tmp_path, TOWER, frame__origin=(LAT, LON, HEIGHT), frame__yaw=90)[0].georeference
    north = on_earth(np.array([[0, 100.0, 5]]))[:, [1, 0, 2]]
    assert place.to_mesh(north) == pytest.approx(np.array([[100, 0, 5]]), abs=0.002)
    assert place.to_earth(place.to_mesh(north)) == pytest.approx(north, abs=1e-7)
    assert scene_for(tmp_path, TOWER)[0].georeference is None


def test_a_projections_north_is_not_the_true_one():
    place = Georeference(crs=CRS(32632).to_wkt())
    east, north = place.axes_at(place.to_mesh(np.array([[60, 11, 0]]))[0])[:, 1]
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(2 * np.sin(np.radians(60)), abs=0.01)


def test_targets_and_obstacles_may_be_in_the_surveys_own_feet(tmp_path):
    tower, beside = (moved(TOWER, [300_000 + x, 60_000, 10], 1) for x in (0, 9))
    corners = rows(beside.vertices / FOOT, "v ") + rows(beside.faces + 1, "f ")
    x, y, z = np.array([300_001, 60_000, 15]) / FOOT
    given = {"structure__crs": "EPSG:2263", "structure__obstacles": [save(tmp_path / "b.obj", corners)]}
    scene, report = scene_for(
        tmp_path, moved(tower, scale=1 / FOOT), f"Easting,Northing,Elevation\n{x},{y},{z}\n", **given
    )
    assert scene.structure.normals[scene.facets[0]] == pytest.approx([1, 0, 0]) and not report.warnings
    assert scene.obstacles.bounds == pytest.approx(beside.bounds)


@pytest.mark.parametrize("count", [1, 100])
def test_stray_points_are_named_and_left_out(tmp_path, count):
    report = scene_for(tmp_path, xyz(tmp_path, np.vstack([np.zeros((count, 3)), SITE + SURVEY])))[1]
    assert report.warnings == [f"left out {count} stray points far from the rest, such as (0, 0, 0)"]
    assert report.extents_m == pytest.approx(SIZE, abs=0.01) and report.source_points == len(SITE) + count


def test_a_second_structure_is_no_stray(tmp_path):
    points = np.vstack([scan(TOWER, 10), scan(moved(TOWER, [150, 0, 0]), 2)])
    assert scene_for(tmp_path, xyz(tmp_path, points))[1].extents_m[0] == pytest.approx(152)


def y_up(mesh):
    return Mesh(mesh.vertices[:, [0, 2, 1]] * [1, 1, -1], mesh.faces)


MAST = Mesh.join([box((-3, -3, 0), (3, 3, 0.5)), box((-0.5, -0.5, 0.5), (0.5, 0.5, 30))])


@pytest.mark.parametrize(
    ("mesh", "flag"),
    [
        (box((0, 0, 0), (800, 600, 1800)), "--units"),
        (box((0, 0, 0), (1200, 300, 200)), "--units"),
        (y_up(MAST), "--up"),
        (y_up(TOWER), "--up"),
        (moved(y_up(MAST), [40, 7, 20]), "--up"),
        (MAST, None),
        (box((0, 0, 0), (1500, 20, 60)), None),
        (box((0, 0, 0), (30, 30, 300)), None),
        (box((-2, 0, 0), (2, 40, 3)), None),
    ],
)
def test_an_unlikely_unit_or_up_axis_is_named_unless_it_was_given(tmp_path, mesh, flag):
    warnings = check_scene(settings_for(tmp_path, mesh, limits__floor=0))[1].warnings
    assert [flag in warning for warning in warnings] == [True] * bool(flag)
    assert not scene_for(tmp_path, mesh, limits__floor=0, structure__units="m", structure__up="z")[1].warnings
