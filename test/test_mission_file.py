"""Mission files and overrides, their errors, and the reference page."""

import runpy
from pathlib import Path

import pytest
import yaml
from mesh_files import save

from deepc_inspection.errors import BadInput
from deepc_inspection.mission_file import load_settings

ROOT = Path(__file__).parents[1]
CLEAN = "mission:\n  start: [1.5, 2, 3]\n  max_steps: 10\nlimits:\n  speed: 2.5\nsolver:\n  name: scip\n"


def test_only_the_built_in_mission_has_a_start(tmp_path):
    assert load_settings(None, {"mission.seed": 3}).mission.start == (10, 10, 1)
    assert load_settings(None, {"structure.mesh": "mine.stl"}).mission.start is None
    assert load_settings(save(tmp_path / "a.yaml", "targets:\n")).mission.start is None


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.upper().replace("_", "-"),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace("2.5", "2,5").replace("[1.5, 2, 3]", "1,5; 2; 3").replace("10", "010"),
        CLEAN.replace("scip", "“scip”").replace("2.5", "25e-1") + "format_version: 1\n",
        "mission.start: 1.5,2,3\nmission.max_steps: 10\nlimits: {speed: '2.5'}\nsolver.name: scip",
    ],
    ids=range(7),
)
def test_a_file_as_saved_reads_like_a_clean_one(tmp_path, content):
    settings = load_settings(save(tmp_path / "a.yaml", content))
    assert (settings.mission.start, settings.mission.max_steps) == ((1.5, 2, 3), 10)
    assert (settings.limits.speed, settings.solver.name) == (2.5, "scip")


def test_paths_follow_the_file_and_overrides_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    monkeypatch.chdir(tmp_path)
    text = "structure:\n  mesh: models\\a.stl\n  obstacles: [b.stl]\ntargets:\n  select: c.csv\n"
    settings = load_settings(save(Path("site/a.yaml"), text), {"deepc.data": "d.npz"})
    assert settings.structure.mesh == str(tmp_path / "site/models/a.stl")
    assert settings.structure.obstacles == (tmp_path / "site/b.stl",)
    assert settings.targets.select == str(tmp_path / "site/c.csv")
    assert settings.deepc.data == tmp_path / "d.npz"


def test_overrides_are_typed_from_text_and_replace_the_file(tmp_path):
    overrides = {
        "limits.speed": "3",
        "mission.start": "null",
        "mission.return-to-start": "Yes",
        "visibility.mode": "none",
        "limits.geofence": "{min:[-1,-2,0],max:[4,5,6]}",
    }
    settings = load_settings(save(tmp_path / "a.yaml", CLEAN), overrides)
    assert (settings.limits.speed, settings.mission.start, settings.mission.max_steps) == (3, None, 10)
    assert settings.mission.return_to_start and settings.visibility.mode == "none"
    assert settings.limits.geofence.min == (-1, -2, 0)


def test_resolved_settings_read_back_unchanged(tmp_path):
    zone = "[{min: [0, 0, 0], max: [1, 1, 1]}, a.stl]"
    settings = load_settings(None, {"vehicle.plant": "rotorpy", "structure.no_fly": zone})
    text = yaml.safe_dump(settings.model_dump(mode="json"))
    assert load_settings(save(tmp_path / "a.yaml", text)) == settings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("limits:\n  clearence: 2", "unknown setting limits.clearence. Did you mean limits.clearance"),
        ("camera:\n  speed: 2", "Did you mean limits.speed"),
        ("limits:\n  max_speed: 2", "Did you mean limits.speed"),
        ("camrea:\n  range: 2", "Did you mean camera"),
        ("weather: fine", "The sections are: structure"),
        ("limits: 3", "limits is a section"),
        ("limits:\n  speed: -2", "limits.speed is -2, but must be a number ≥ 0.05"),
        ("limits:\n  speed: .nan", "limits.speed is .nan"),
        ("limits:\n  speed: 1,250", "limits.speed is 1,250"),
        ("deepc:\n  horizon: 9000", "deepc.horizon is 9000, but must be a whole number ≥ 2 and ≤"),
        ("solver:\n  name: cplex", "solver.name is cplex, but must be one of search, gurobi, scip"),
        ("mission:\n  start: [1, 2]", r"mission.start is \[1, 2\], but must be three numbers"),
        ("limits:\n  geofence: {min: [0, 0, 9], max: [1, 1, 1]}", "limits.geofence: min .* must be below"),
        ("limits:\n  clearance: 7", r"limits.clearance \(7.0 m\) must be less than camera.range \(6.5 m\)"),
        ("camera:\n  width: 3\n  horizontal_fov: 60", "camera.width and camera.horizontal_fov"),
        ("limits:\n  speed: 1\n  speed: 2", "line 3: speed is given twice"),
        ("limits:\n  speed: 1\nlimits.speed: 2", "limits.speed is given twice"),
        ("format_version: 2\nnovelty: 1", "format_version 2; this release reads 1"),
        ('structure:\n  mesh: "C:\\Users\\a.stl"', "line 2.*without double quotes"),
        ("facet,reward\n1,2", "not a mission file"),
    ],
)
def test_an_error_names_the_setting_and_the_way_out(tmp_path, content, message):
    with pytest.raises(BadInput, match=message):
        load_settings(save(tmp_path / "a.yaml", content))


def test_the_reference_page_is_current():
    reference = runpy.run_path(str(ROOT / "scripts/settings_reference.py"))["reference"]()
    page = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    assert page == reference, "run: python scripts/settings_reference.py > docs/settings.md"


def test_nested_aliases_are_refused_and_a_plain_one_serves(tmp_path):
    path = tmp_path / "mission.yaml"
    levels = ["&a0 [1, 1, 1]", *(f"&a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12))]
    for start in (f"[{', '.join(levels)}]", "&self [*self]"):
        path.write_text(f"mission:\n  start: {start}\n")
        with pytest.raises(BadInput, match="aliases"):
            load_settings(path)
    path.write_text("targets:\n  region: &box {min: [0, 0, 0], max: [9, 9, 9]}\nlimits:\n  geofence: *box\n")
    assert load_settings(path).limits.geofence.max == (9, 9, 9)


def test_the_home_of_no_user_is_a_plain_name():
    assert load_settings(None, {"structure.mesh": "~no-such-user/a.stl"}).structure.mesh.endswith("a.stl")
