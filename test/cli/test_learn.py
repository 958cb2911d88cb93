"""`deepc-inspect learn` on CSV logs and bags, good and bad."""

import json

import numpy as np
import pytest
from practice_field import START, collected
from scipy.spatial.transform import Rotation

from deepc_inspection.cli.parser import main
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, VELOCITY, Command
from deepc_inspection.vehicles.plant import make_plant

NAMES = ["t", "ux", "uy", "uz", "x", "y", "z", "vx", "vy", "vz"]
COLUMNS = ["--time", "t", "--inputs", "ux,uy,uz", "--position", "x,y,z"]
TICKS = ["--period", "0.4", "--horizon", "4"]
VELOCITIES = ["--velocity", "vx,vy,vz"]


@pytest.fixture(scope="module")
def flown():
    """60 s at 10 Hz, in the columns of NAMES, with a new setpoint every 0.4 s."""
    plant = make_plant(Settings(vehicle={"command": "velocity", "noise": 0.005}), START)
    rows = []
    for setpoint in np.repeat(np.random.default_rng(0).uniform(-1, 1, (150, 3)), 4, axis=0):
        state = plant.measure()[0]
        rows.append([plant.time, *setpoint, *state[POSITION], *state[VELOCITY]])
        plant.advance(Command(setpoint, plant.gimbal), 0.1)
    return np.round(rows, 6)


@pytest.fixture
def learn(tmp_path, capsys, monkeypatch, request):
    """Runs the command on rows or on a path. Gives the figures, or the message of a refusal."""
    if "shared" not in request.fixturenames:  # a shorter search keeps these tests quick
        monkeypatch.setattr("deepc_inspection.prediction.log_score.PASTS", (1, 3))
        monkeypatch.setattr("deepc_inspection.prediction.log_score.RIDGES", (1e-5, 1e-2))

    def run(log, *flags):
        if isinstance(log, np.ndarray):
            np.savetxt(tmp_path / "log.csv", log, "%.6f", ",", header=",".join(NAMES), comments="")
            log, flags = tmp_path / "log.csv", [*COLUMNS, *flags]
        status = main(["learn", str(log), "--json", *TICKS, *map(str, flags)])
        out, err = capsys.readouterr()
        assert status == (0 if out else 2)
        return json.loads(out) if out else err

    return run


def changed(rows, name, values, where=slice(None)):
    rows = rows.copy()
    rows[where, NAMES.index(name)] = values
    return rows


def test_a_good_log_is_scored_plotted_and_saved(flown, learn, tmp_path):
    figures = learn(flown, *VELOCITIES, "--save", tmp_path / "data.json", "--plot", tmp_path / "errors.html")
    assert figures["rms_m"] < 0.04 and not figures["warnings"]
    later = flown[::4, 4:7][105:]
    coasted = later[1:-4] + 4 * (later[1:-4] - later[:-5]) - later[5:]
    assert figures["constant_velocity_rms_m"] == pytest.approx(np.sqrt((coasted**2).sum(1).mean()), rel=0.1)
    assert str(figures["rms_m"]) in (tmp_path / "errors.html").read_text(encoding="utf-8")
    data = DataSet.load(
        tmp_path / "data.json", Settings(vehicle={"command": "velocity"}, deepc={"period": 0.4})
    )
    assert np.allclose(data.inputs, flown[::4, 1:4]) and np.allclose(
        data.outputs[:, VELOCITY], flown[::4, 7:]
    )
    assert "nothing is overwritten" in learn(flown, *VELOCITIES, "--save", tmp_path / "data.json")


def test_a_log_of_the_collectors_own_flight_makes_a_data_set(learn, tmp_path):
    data = collected(Settings(vehicle={"command": "velocity", "wind": 3, "noise": 0.05}))[1]
    rows = np.column_stack(
        [0.7 * np.arange(len(data.inputs)), data.inputs, data.outputs[:, POSITION + VELOCITY]]
    )
    assert not learn(rows, *VELOCITIES, "--period", 0.7, "--save", tmp_path / "data.json")["warnings"]
    assert np.allclose(DataSet.load(tmp_path / "data.json").outputs, data.outputs, atol=1e-6)


def test_the_scored_part_is_never_fitted(flown, learn):
    reversed_late = changed(flown, "ux", -flown[424:, 1], slice(424, None))
    clean, spoilt = learn(flown), learn(reversed_late)
    assert spoilt["rms_m"] > 20 * clean["rms_m"]
    assert [spoilt[key] for key in ("past", "depth", "ridge")] == [
        clean[key] for key in ("past", "depth", "ridge")
    ]


def test_survey_coordinates_and_milliseconds_change_nothing(flown, learn):
    moved = changed(changed(flown, "y", flown[:, 5] + 5_400_000), "t", 1.7e12 + 1000 * flown[:, 0])
    assert "--time-unit" in learn(moved)
    assert learn(moved, "--time-unit", "ms")["rms_m"] == pytest.approx(learn(flown)["rms_m"], rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows[:100], "gives 25 samples at this period, and a horizon of 4 needs at least 63"),
        (lambda rows: rows[:1], "too short"),
        (lambda rows: changed(rows, "uy", 0.3), "rank 23 found, 33 needed): uy is constant"),
        (lambda rows: changed(rows, "uz", rows[:, 1] / 3), "uz duplicates ux"),
        (lambda rows: changed(rows, "z", 1), "z is constant"),
        (lambda rows: changed(rows, "y", np.nan), "y is NaN or blank in 600 of 600"),
        (lambda rows: changed(rows, "t", 1, 300), "line 302: t '1.000000' is earlier"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(flown, learn, spoil, message):
    assert message in learn(spoil(flown))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: changed(rows, "x", np.nan, [41, 202]), "x is NaN or blank in 2 of 600"),
        (lambda rows: changed(rows, "uy", np.nan, slice(100, 140)), "gaps of up to 4.1 s in uy:"),
        (lambda rows: np.delete(rows, np.arange(1, 600, 20), axis=0), "uneven: 30 of 569"),
        (lambda rows: np.insert(rows, 50, rows[50], axis=0), "1 time stamps are repeated"),
    ],
)
def test_a_blemish_is_reported_and_does_no_harm(flown, learn, spoil, message):
    figures = learn(spoil(flown))
    assert message in " ".join(figures["warnings"])
    assert figures["rms_m"] < 0.05


def test_a_rounded_sine_wave_is_not_taken_for_excitation(flown, learn):
    assert "uz is barely exciting" in learn(changed(flown, "uz", np.sin(flown[:, 0])))["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--velocity"),
        ([*VELOCITIES, "--inputs", "uy,ux,uz"], "x does not follow uy"),
        (["--velocity", "vx,vz,vy"], "y does not follow vz"),
        (["--inputs", "ux,ux,uz"], "names ux twice"),
        (["--position", "x,y"], "takes 3 column names"),
        (["--inputs", "ux,uy,thrust"], "no column 'thrust'"),
        (["--period", "nan"], "--period is nan"),
        (["--horizon", "0"], "--horizon is 0"),
    ],
)
def test_wrong_columns_save_nothing(flown, learn, tmp_path, flags, message):
    assert message in learn(flown, "--save", tmp_path / "data.json", *flags)
    assert not (tmp_path / "data.json").exists()


def write_bag(path, rows, ardupilot):
    """As MAVROS, with body twists at a yaw of 90°; or as ArduPilot's DDS topics, with unstamped commands."""
    rosbag2, typesys = pytest.importorskip("rosbags.rosbag2"), pytest.importorskip("rosbags.typesys")
    store, turn = typesys.get_typestore(typesys.Stores.ROS2_JAZZY), Rotation.from_euler("z", np.pi / 2)

    def geometry(name, *fields):
        return store.types[f"geometry_msgs/msg/{name}"](*fields)

    def header(time):
        return store.types["std_msgs/msg/Header"](
            store.types["builtin_interfaces/msg/Time"](*divmod(time, 10**9)), ""
        )

    def twist(linear):
        return geometry("Twist", geometry("Vector3", *linear), geometry("Vector3", 0.0, 0.0, 0.0))

    connections = {}
    with rosbag2.Writer(path, version=8) as writer:
        for row in rows:
            time = 1_700_000_000 * 10**9 + round(row[0] * 1e9)
            pose = geometry("Pose", geometry("Point", *row[4:7]), geometry("Quaternion", *turn.as_quat()))
            if ardupilot:
                messages = {
                    "/ap/cmd_vel": geometry("TwistStamped", header(0), twist(row[1:4])),
                    "/ap/pose/filtered": geometry("PoseStamped", header(time), pose),
                    "/ap/twist/filtered": geometry("TwistStamped", header(time), twist(row[7:])),
                }
            else:
                body = geometry("TwistWithCovariance", twist(turn.inv().apply(row[7:])), np.zeros(36))
                messages = {
                    "/mavros/setpoint_velocity/cmd_vel": geometry(
                        "TwistStamped", header(time), twist(row[1:4])
                    ),
                    "/mavros/local_position/odom": store.types["nav_msgs/msg/Odometry"](
                        header(time), "", geometry("PoseWithCovariance", pose, np.zeros(36)), body
                    ),
                }
            for topic, message in messages.items():
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
                writer.write(connections[topic], time, store.serialize_cdr(message, message.__msgtype__))


@pytest.mark.parametrize("ardupilot", [False, True])
def test_a_bag_reads_like_the_same_flight_in_csv(flown, learn, tmp_path, ardupilot):
    write_bag(tmp_path / "bag", flown, ardupilot)
    figures = learn(tmp_path / "bag", "--save", tmp_path / "data.json")
    assert figures["rms_m"] == pytest.approx(learn(flown)["rms_m"], rel=1e-6)
    assert np.allclose(DataSet.load(tmp_path / "data.json").outputs[:, VELOCITY], flown[::4, 7:])
    assert "cmd_vel" in learn(tmp_path / "bag", "--inputs", "/setpoints").split("it has")[1]


@pytest.mark.parametrize(
    ("file", "inputs", "position", "period", "most"),
    [
        ("arducopter_loiter.csv", "sp_vn,sp_ve,sp_vup", "n,e,up", 0.2, 0.5),
        ("crazyflie_trefoil.csv", "sp_ctrltarget_x,sp_ctrltarget_y,sp_ctrltarget_z", "px,py,pz", 0.1, 0.06),
    ],
)
def test_real_flights(shared, learn, file, inputs, position, period, most):
    flags = ["--time", "t", "--inputs", inputs, "--position", position, "--period", period, "--horizon", 10]
    assert learn(shared / "flights" / file, *flags)["rms_m"] <= most
