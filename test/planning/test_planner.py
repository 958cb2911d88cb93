"""Whole flights with each option of the planner, judged by brute force."""

from dataclasses import replace

import numpy as np
import pytest
from brute_force import along, distances, in_pyramid, truly_sees

from deepc_inspection.errors import BadInput
from deepc_inspection.geometry.mesh import Mesh
from deepc_inspection.geometry.shapes import box, bridge, dome
from deepc_inspection.guidance.sampler import Sampler
from deepc_inspection.mission.flight import Flight, fly
from deepc_inspection.mission_file import load_settings
from deepc_inspection.p1.solvers.search import Search
from deepc_inspection.planning.planner import Planner
from deepc_inspection.pose import Pose
from deepc_inspection.scene.scene import Scene
from deepc_inspection.signals import POSITION, TILT, VELOCITY, Command, Exposure, Sample
from deepc_inspection.study.experiment import Case, Experiment
from deepc_inspection.vehicles.plant import make_plant

TOWER = box((0, 0, 0), (4, 4, 12), cell=2)
ROUND_THE_TOWER = [(4, 1.5, 2.5), (1.5, 4, 10.5), (0, 2.5, 6.5), (2.5, 1.2, 12)]
VELOCITY_COMMANDS = {"vehicle.command": "velocity"}


def settings_with(**overrides):
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    # No clock may cut the search short, or a busy machine would fly another way.
    return load_settings(None, {"mission.start": (10, -5, 2), "solver.time_limit": 60, **dotted})


def scene_of(mesh, points, rewards=None):
    facets = np.linalg.norm(mesh.centroids - np.array(points)[:, None], axis=2).argmin(axis=1)
    return Scene(mesh, facets, np.array(rewards or [1.0] * len(points)), floor=0.5)


def flown(mesh=TOWER, points=ROUND_THE_TOWER, rewards=None, outcome="complete", **overrides):
    run = fly(settings_with(**overrides), scene=scene_of(mesh, points, rewards))
    assert run.outcome == outcome
    assert_safe_and_true(run)
    return run


def assert_safe_and_true(run):
    mesh, limits = run.scene.structure, run.settings.limits
    path = along(run.positions[np.r_[0, : len(run.ticks)]]) if run.track is None else run.path[::4, 1:]
    assert distances(mesh, path).min() >= limits.clearance and path[:, 2].min() >= run.scene.floor
    for target in run.inspected if run.settings.visibility.mode == "ray" else ():
        assert truly_sees(
            mesh, target.facet, run.positions[target.step], run.gimbal[target.step], run.settings
        )
    if run.track is None:
        inputs = np.array([tick.command.input for tick in run.ticks])
        assert (np.abs(inputs) <= [limits.thrust, *[limits.torque] * 3]).all()
        assert np.linalg.norm(run.states[:, VELOCITY], axis=1).max() <= limits.speed
        assert np.abs(run.states[:, TILT]).max() <= limits.tilt
        assert np.abs(run.states[-1, VELOCITY + TILT]).max() < 1e-3


@pytest.fixture(scope="module")
def plain():
    return flown()


def test_every_plan_is_safe_to_its_end_hovers_there_and_is_what_the_vehicle_does(plain):
    run = plain
    assert len(run.inspected) == 4
    for tick, following in zip(run.ticks, run.ticks[1:], strict=False):
        plan = tick.plan
        assert distances(TOWER, along(plan.positions, 5)).min() >= 1
        assert plan.inputs[-1] == pytest.approx(0, abs=1e-6)
        assert plan.positions[0] == pytest.approx(following.state[POSITION], abs=1e-6)
        assert not plan.fallback


def test_a_seed_fixes_the_flight():
    first, again, other = (fly(settings_with(mission__seed=seed)) for seed in (5, 5, 6))
    assert np.array_equal(first.states, again.states) and np.array_equal(first.gimbal, again.gimbal)
    assert first.targets == again.targets != other.targets


@pytest.mark.parametrize("seed", range(4))
def test_a_random_mission_round_a_dome(seed):
    random, mesh = np.random.default_rng(seed), dome(16, 5)
    start = (*(25 + 16 * np.array([np.cos(seed), np.sin(seed)])), 2 + 6 * seed)
    points = random.choice(mesh.centroids, 8, replace=False)
    assert len(flown(mesh, points, mission__start=start, mission__seed=seed).inspected) == 8


def test_too_few_steps_go_to_the_greater_reward():
    wall, ends = box((-30, 0, 0), (30, 1, 6), cell=3), [(-25, 0, 3), (25, 0, 3)]
    for rewards in ([1.0, 10.0], [10.0, 1.0]):
        run = flown(wall, ends, rewards, "out_of_steps", mission__start=(2, -4, 3), mission__max_steps=15)
        assert [target.reward for target in run.inspected] == [10]
        assert run.steps <= 15


def test_many_small_rewards_outweigh_one_larger():
    wall, points = box((-30, 0, 0), (30, 1, 6), cell=3), [(-25, 0, 3), (20, 0, 1), (23, 0, 4), (26, 0, 1)]
    rewards = [5.0, 3.0, 3.0, 3.0]
    run = flown(wall, points, rewards, "out_of_steps", mission__start=(-2, -4, 3), mission__max_steps=17)
    assert sum(target.reward for target in run.inspected) == 9


def test_a_target_with_no_reward_is_still_inspected():
    assert len(flown(rewards=[0.0, 5.0, 0.0, 1.0]).inspected) == 4


def test_it_returns_to_the_start_when_asked(plain):
    assert flown(mission__return_to_start=True).positions[-1] == pytest.approx([10, -5, 2], abs=0.01)
    assert np.linalg.norm(plain.positions[-1] - [10, -5, 2]) > 3


def test_the_geofence_holds_and_names_what_it_shuts_out():
    fence = {"min": (0.5, -6, 0), "max": (11, 7, 12)}
    run = flown(limits__geofence=fence)
    assert (run.positions >= fence["min"]).all() and (run.positions <= fence["max"]).all()
    assert [target.status for target in run.targets] == ["inspected"] * 2 + ["unreachable"] * 2
    assert all("geofence" in target.reason for target in run.targets[2:])


def test_the_mesh_lets_it_under_a_bridge_and_the_hull_does_not():
    under = {"points": [(19.5, 0.5, 8)], "mission__start": (20, -12, 2), "visibility__max_incidence": 25}
    run = flown(bridge(), **under)
    assert abs(run.positions[run.steps, 1]) < 4 and len(run.inspected) == 1
    assert flown(bridge(), **under, limits__collision="hull").targets[0].status == "unreachable"


def test_with_the_hull_it_flies_round_a_gap_that_the_mesh_leaves_open():
    posts = Mesh.join([box((x, 0, 0), (x + 1, 2, 20), cell=4) for x in (-5, 4)])
    across = {"points": [(4.5, 2, 3)], "mission__start": (0, -8, 3)}
    whole = box((-5, 0, 0), (5, 2, 20))
    assert distances(whole, along(flown(posts, **across).positions)).min() < 0.5
    assert distances(whole, along(flown(posts, **across, limits__collision="hull").positions)).min() >= 1


def test_it_finds_the_narrow_door_of_a_hall():
    parts = [((0, 0, 0), (0.2, 12, 8)), ((11.8, 0, 0), (12, 12, 8)), ((0, 11.8, 0), (12, 12, 8))]
    parts += [((0, 0, 8), (12, 12, 8.2)), ((0, 0, 0), (3.1, 0.2, 8)), ((5.9, 0, 0), (12, 0.2, 8))]
    hall = Mesh.join([box(*part, cell=6) for part in [*parts, ((3.1, 0, 4), (5.9, 0.2, 8))]])
    assert len(flown(hall, [(9, 11.8, 3)], mission__start=(20, 14, 2)).inspected) == 1


def test_vertices_puts_the_whole_facet_in_the_picture():
    run = flown(visibility__points="vertices")
    assert len(run.inspected) == 4
    for target in run.inspected:
        pose = run.positions[target.step], run.gimbal[target.step]
        assert all(
            in_pyramid(v, *pose, run.settings.camera) for v in TOWER.vertices[TOWER.faces[target.facet]]
        )


def test_slower_limits_are_kept():
    run = flown(
        limits__speed=2.5, limits__climb=1, limits__descent=0.8, limits__acceleration=1, limits__tilt=0.1
    )
    velocity = run.states[:, VELOCITY]
    assert 0.95 < velocity[:, 2].max() <= 1 + 1e-6 and velocity[:, 2].min() >= -0.8 - 1e-6
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() <= 0.7


def test_a_slow_gimbal_with_a_short_range_is_respected():
    run = flown(gimbal__max_rate=40, gimbal__pitch_max=20, **VELOCITY_COMMANDS)
    asked = np.array([tick.command.gimbal for tick in run.ticks])
    assert len(run.inspected) == 4
    assert np.abs(np.diff(np.unwrap(asked, axis=0), axis=0)).max() <= np.radians(40 * 0.7) + 1e-6
    assert asked[:, 1].min() >= np.radians(70) - 1e-6


@pytest.mark.parametrize(
    "deepc",
    [
        {"past": 3, "samples": 160},
        {"horizon": 14, "samples": 160},
        {"period": 0.3, "horizon": 12, "samples": 140},
        {"horizon": 35, "samples": 600},
    ],
)
def test_other_sizes_of_deepc_fly(deepc):
    assert len(flown(**{f"deepc__{key}": value for key, value in deepc.items()}).inspected) == 4


def test_a_horizon_too_short_to_stop_in_is_refused():
    with pytest.raises(BadInput, match=r"deepc.horizon \(4\) is too short"):
        flown(deepc__horizon=4)


@pytest.mark.parametrize(
    ("start", "words"),
    [((2, 2, 6), "inside the structure"), ((4.5, 2, 6), "0.50 m from"), ((9, 9, 0.1), "under the floor")],
)
def test_a_bad_start_is_refused(start, words):
    with pytest.raises(BadInput, match=words):
        flown(mission__start=start)


def test_a_solver_that_returns_nothing_leaves_the_last_safe_plan_flying(monkeypatch):
    flight = Flight(settings_with(), scene=scene_of(TOWER, ROUND_THE_TOWER))
    solve = Search.solve
    for tick, _ in flight.ticks():
        monkeypatch.setattr(Search, "solve", (lambda *_: None) if 0 <= tick.step < 10 else solve)
    run = flight.run
    assert [tick.step for tick in run.ticks if "nothing in time" in tick.plan.fallback] == list(range(1, 11))
    assert np.abs(run.states[10, VELOCITY]).max() < 1e-6 and len(run.inspected) == 4
    assert_safe_and_true(run)


def test_targets_added_in_flight_are_inspected_and_bad_ones_refused():
    flight = Flight(settings_with(), scene=scene_of(TOWER, ROUND_THE_TOWER[:1]))
    planner, more = flight.prepare(), scene_of(TOWER, ROUND_THE_TOWER).facets
    with pytest.raises(BadInput, match="out of range"):
        planner.add_targets([len(TOWER.faces)], [1.0])
    for tick, _ in flight.ticks():
        if tick.step == 2:
            planner.add_targets(more, np.ones(4))
    assert [target.facet for target in flight.run.inspected] == more.tolist()
    assert_safe_and_true(flight.run)


def test_a_flood_of_new_targets_is_taken_in_over_many_ticks(monkeypatch):
    flight = Flight(settings_with(), scene=scene_of(TOWER, ROUND_THE_TOWER[:1]))
    planner, batches, draw = flight.prepare(), [], Sampler.draw_for
    monkeypatch.setattr(Sampler, "draw_for", lambda own, new: batches.append(len(new)) or draw(own, new))
    sides = np.flatnonzero(np.abs(TOWER.normals[:, 2]) < 0.5)
    planner.add_targets(sides, np.ones(len(sides)))
    assert not batches
    for _ in flight.ticks():
        pass
    assert max(batches) <= 4 and len(flight.run.inspected) == len(sides)


def fly_by_hand(settings, first_position, alter=lambda sample: sample):
    """The tower's mission from anywhere, with each sample passed through `alter`."""
    scene = scene_of(TOWER, ROUND_THE_TOWER)
    planner = Planner(
        scene, Flight(settings, scene=scene).collect(), settings, np.array(settings.mission.start)
    )
    plant, path = make_plant(settings, np.array(first_position, dtype=float)), []
    command = Command(np.zeros(3), plant.gimbal.copy())
    for step in range(-1, 500):
        state, gimbal, _ = plant.measure()
        picture = Exposure(step, Pose(state[POSITION], gimbal))
        plan = planner.step(alter(Sample(step, state, command, (picture,))))
        path.append(plant.state[POSITION].copy())
        if planner.outcome:
            return planner, np.array(path)
        plant.advance(command, settings.deepc.period)
        command = plan.command(step + 1)
    raise AssertionError("the mission never ended")


def test_from_inside_the_clearance_it_flies_back_out_and_goes_on():
    planner, path = fly_by_hand(settings_with(**VELOCITY_COMMANDS), (4.4, 2, 6))
    room = distances(TOWER, path)
    assert room.min() >= 0.39 and (room[4:] >= 1).all()
    assert planner.outcome == "complete"


def test_a_missed_view_is_flown_again():
    settings, lost = settings_with(**VELOCITY_COMMANDS), 14
    usual = fly_by_hand(settings, settings.mission.start)[0]
    assert min(target.step for target in usual.targets) < lost
    planner = fly_by_hand(
        settings, settings.mission.start, lambda s: replace(s, exposures=s.exposures * (s.step >= lost))
    )[0]
    assert planner.outcome == "complete" and min(target.step for target in planner.targets) >= lost


def test_a_stuck_gimbal_earns_nothing_and_the_mission_ends():
    settings = settings_with(**VELOCITY_COMMANDS)
    planner = fly_by_hand(
        settings,
        (10, -5, 2),
        lambda s: replace(s, exposures=(Exposure(s.step, Pose(s.position, np.zeros(2))),)),
    )[0]
    assert planner.outcome == "gave_up"
    assert all(target.status == "pending" and "given up" in target.reason for target in planner.targets[1:])


def test_noise_widens_the_margins_and_slows_the_vehicle():
    calm, rough = (flown(vehicle__noise=noise, **VELOCITY_COMMANDS) for noise in (0.01, 0.15))
    margins = [np.median([tick.plan.margin for tick in run.ticks]) for run in (calm, rough)]
    speeds = [np.linalg.norm(run.states[:, VELOCITY], axis=1).max() for run in (calm, rough)]
    assert margins[1] > margins[0] + 0.4 and speeds[1] < speeds[0] - 0.2


def test_rotorpy_in_wind_with_noise_and_a_quarter_more_mass():
    pytest.importorskip("rotorpy")
    weather = {"vehicle__noise": 0.05, "vehicle__wind": 3, "vehicle__payload": 0.25}
    assert len(flown(vehicle__plant="rotorpy", vehicle__payload_distance=5, **weather).inspected) == 4


@pytest.mark.parametrize(
    "options", [{}, {"mission__return_to_start": True, "vehicle__noise": 0.02, **VELOCITY_COMMANDS}]
)
def test_all_sees_nearly_the_whole_area(options):
    run = fly(settings_with(targets__select="all", solver__tour_effort=0.1, **options), scene=whole_dome())
    assert run.outcome == "complete" and run.coverage.seen > 0.95
    assert_safe_and_true(run)


def whole_dome():
    mesh = dome(20, 7)
    small = Mesh((mesh.vertices - [25, 25, 0]) * 0.3 + [0, 0, 2], mesh.faces)
    return Scene(small, np.arange(len(small.faces)), small.areas, floor=0.5)


def test_under_an_autopilot_it_comes_to_rest_without_ringing():
    mesh = box((0, 0, 0), (4, 4, 4), cell=1)
    run = flown(
        mesh, mesh.centroids, solver__tour_effort=0.05, mission__return_to_start=True, **VELOCITY_COMMANDS
    )
    assert np.abs(run.ticks[-1].command.input).max() < 0.3
    assert np.abs(run.states[-1, VELOCITY]).max() < 0.15


def test_the_way_back_into_the_geofence_keeps_the_clearance():
    fence = {"min": (-8, -8, 0), "max": (12, 12, 9)}
    planner, path = fly_by_hand(settings_with(limits__geofence=fence, **VELOCITY_COMMANDS), (3.5, 2, 14))
    assert distances(TOWER, along(path)).min() >= 1 and path[-1, 2] <= 9
    assert sum(target.status == "inspected" for target in planner.targets) == 3


def test_a_start_is_found_in_a_tight_geofence():
    assert flown(mission__start=None, limits__geofence={"min": (-3, -3, 0), "max": (7, 7, 3)}).inspected


@pytest.mark.parametrize("case", [Case(2.75, "ray", 16), Case(2.75, "none", 1), Case(5.5, "none", 38)])
def test_a_plan_whose_tail_goes_round_the_wrong_side_of_a_pier_comes_free(case):
    settings = settings_with(structure__mesh="bridge", solver__tour_effort=0.1, mission__start=None)
    assert Experiment.prepare(settings).fly(case).outcome == "complete"


def calm_data(**overrides):
    return Flight(settings_with(vehicle__noise=0.02, **overrides)).collect()


def test_too_strong_a_wind_ends_the_mission_in_open_air():
    pytest.importorskip("rotorpy")
    data, scene = calm_data(vehicle__plant="rotorpy"), scene_of(TOWER, ROUND_THE_TOWER)
    run = fly(
        settings_with(vehicle__plant="rotorpy", vehicle__wind=7, limits__wind_tilt=0.3),
        scene=scene,
        data=data,
    )
    assert run.outcome == "gave_up" and any("wind_tilt" in target.reason for target in run.targets)
    assert run.clearance[-1, 1] > 7
    assert_safe_and_true(run)


def test_noise_that_the_data_did_not_have_earns_no_false_claim_and_ends_the_mission():
    data, scene = calm_data(**VELOCITY_COMMANDS), scene_of(TOWER, ROUND_THE_TOWER)
    run = fly(settings_with(vehicle__noise=0.7, **VELOCITY_COMMANDS), scene=scene, data=data)
    assert run.outcome == "gave_up" and any("prediction errors" in target.reason for target in run.targets)
    assert_safe_and_true(run)


def test_a_target_that_only_the_margins_put_out_of_reach_is_not_called_unreachable():
    run = flown(
        points=[*ROUND_THE_TOWER, (2.5, 1.2, 0)],
        outcome="gave_up",
        vehicle__noise=0.15,
        camera__width=1.5,
        **VELOCITY_COMMANDS,
    )
    assert [target.status for target in run.targets] == ["pending"] * 4 + ["unreachable"]
    assert all("margins" in target.reason for target in run.targets[:4])
