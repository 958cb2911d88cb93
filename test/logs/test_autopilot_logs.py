"""`learn` on PX4's and ArduPilot's own logs: the same flight gives the same data as a table of it."""

import json

import numpy as np
import pytest
from autopilot_logs import dataflash, ulog
from practice_field import START

from deepc_inspection.cli.parser import main
from deepc_inspection.errors import BadInput
from deepc_inspection.logs import autopilot_log_reader
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.flight_log import read_csv_log, resample
from deepc_inspection.settings import Settings
from deepc_inspection.signals import POSITION, VELOCITY, Command
from deepc_inspection.vehicles.plant import make_plant

pytest.importorskip("pyulog")
pytest.importorskip("pymavlink")


@pytest.fixture(scope="module")
def rows():
    """60 s at 10 Hz, with a new setpoint every 0.4 s."""
    plant, flown = make_plant(Settings(vehicle={"command": "velocity", "noise": 0.005}), START), []
    for setpoint in np.repeat(np.random.default_rng(0).uniform(-1, 1, (150, 3)), 4, axis=0):
        state = plant.measure()[0]
        flown.append([plant.time, *setpoint, *state[POSITION], *state[VELOCITY]])
        plant.advance(Command(setpoint, plant.gimbal), 0.1)
    return np.round(flown, 6)


@pytest.fixture
def read(tmp_path):
    def ticks(content, name="flight"):
        (path := tmp_path / name).write_bytes(content)
        return resample(autopilot_log_reader(path)(path), 0.4)

    return ticks


def assert_same(ticks, rows):
    rows = rows[::4][: len(ticks.inputs)]
    assert ticks.inputs == pytest.approx(rows[:, 1:4], abs=1e-4)
    assert ticks.outputs[:, POSITION] == pytest.approx(rows[:, 4:7], abs=1e-4)
    assert ticks.outputs[:, VELOCITY] == pytest.approx(rows[:, 7:], abs=1e-4)


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (ulog, {}),
        (ulog, {"old_names": True}),
        (dataflash, {}),
        (dataflash, {"core": 1}),
        (dataflash, {"text": True}),
        (dataflash, {"setpoints": "m down"}),
        (dataflash, {"setpoints": "m up"}),
    ],
)
def test_a_log_is_read_in_metres_east_north_and_up(rows, read, write, options):
    ticks = read(write(rows, **options))
    assert len(ticks.inputs) == 150 and ticks.warnings == ()
    assert_same(ticks, rows)


@pytest.mark.parametrize("write", [ulog, dataflash])
def test_only_the_flight_on_our_setpoints_counts(rows, read, write):
    ticks = read(write(rows, (20, 50)))
    assert len(ticks.inputs) == 75 and "from 20.0 s on" in ticks.warnings[0]
    assert_same(ticks, rows[200:])


def test_no_data_spans_a_jump_of_the_estimate(rows, read):
    ticks = read(ulog(rows, reset_at=40))
    assert len(ticks.inputs) == 100
    assert_same(ticks, rows)


def test_without_guided_the_controllers_own_targets_serve_with_a_warning(rows, read):
    ticks = read(dataflash(rows, guided=(0, 0), setpoints="PSC"))
    assert "own targets" in ticks.warnings[0]
    assert_same(ticks, rows)


@pytest.mark.parametrize("write", [ulog, dataflash])
def test_a_log_that_a_power_cut_ended_is_read_up_to_there(rows, read, write):
    content = write(rows)
    ticks = read(content[: len(content) // 2 + 7])
    assert 70 < len(ticks.inputs) <= 76
    assert_same(ticks, rows)


@pytest.mark.parametrize(("write", "name"), [(ulog, "a.ulg"), (dataflash, "a.BIN")])
@pytest.mark.parametrize("length", [0, 5, 40, 300, 500])
def test_a_log_with_no_flight_in_it_is_refused(rows, read, write, name, length):
    with pytest.raises(BadInput):
        read(write(rows)[:length], name)


@pytest.mark.parametrize("write", [ulog, dataflash])
def test_the_command_needs_no_column_names_and_saves_a_data_set(rows, write, tmp_path, capsys):
    (log := tmp_path / "flight.log").write_bytes(write(rows))
    flags = ["--period", "0.4", "--horizon", "4", "--json"]
    assert main(["learn", str(log), *flags, "--save", str(tmp_path / "data.json")]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["rms_m"] < figures["constant_velocity_rms_m"] / 5
    assert DataSet.load(tmp_path / "data.json").inputs == pytest.approx(rows[::4, 1:4], abs=1e-4)
    assert main(["learn", str(log), *flags, "--time", "t"]) == 2 and "--time" in capsys.readouterr().err


def test_an_old_copters_log_agrees_with_the_table_made_of_it(shared):
    path = shared / "flights" / "arducopter.bin"
    log = autopilot_log_reader(path)(path)
    table = read_csv_log(
        shared / "flights" / "arducopter_loiter.csv", "t", ["sp_ve", "sp_vn", "sp_vup"], ["e", "n", "up"]
    )
    northmost = [
        channels.times[channels.values[:, n].argmax()]
        for channels, n in ((log.outputs, 2), (table.outputs, 1))
    ]
    for ours, theirs, columns in (
        (log.inputs, table.inputs, [0, 1, 2]),
        (log.outputs, table.outputs, POSITION),
    ):
        for column, expected in zip(columns, theirs.values.T, strict=True):
            found = np.interp(theirs.times + northmost[0] - northmost[1], ours.times, ours.values[:, column])
            assert np.median(np.abs(found - expected)) < 0.1 * expected.std()


def test_a_px4_log_that_only_climbs_is_read_and_refused_as_not_exciting(shared, capsys):
    assert main(["learn", str(shared / "flights" / "px4_simulated.ulg")]) == 2
    assert "not exciting" in capsys.readouterr().err
