"""The journal of saved progress."""

import sys
from contextlib import closing

import numpy as np
import pytest
from sample_run import sample_run, wall

from deepc_inspection.cli.parser import main
from deepc_inspection.errors import BadInput
from deepc_inspection.mission.progress import PROGRESS_FILE, Journal, Progress, fingerprint, load_progress
from deepc_inspection.planning.ledger import Target
from deepc_inspection.settings import Settings


def fresh(targets=3):
    return Progress(Settings(), fingerprint(wall()), np.ones(3), [Target(n, 1.0) for n in range(targets)])


def save_three_inspections(folder, targets=3):
    progress = fresh(targets)
    ticks, ledger = sample_run().ticks[:3], list(progress.targets)
    with closing(Journal(folder, progress)) as journal:
        for tick in ticks:
            ledger[tick.step] = Target(tick.step, 1.0, "inspected", tick.step)
            journal.record(tick, ledger, np.full((2, 7), tick.step / 3))
    return ticks, ledger


def test_everything_comes_back_to_the_last_bit_and_survives_a_second_journal(tmp_path):
    ticks, ledger = save_three_inspections(tmp_path)
    for _ in range(2):
        saved = load_progress(tmp_path)
        assert (saved.targets, saved.settings, saved.next_step) == (ledger, Settings(), 3)
        assert np.array_equal(np.vstack(saved.track)[::2, 0], np.arange(3) / 3)
        for tick, read in zip(ticks, saved.ticks, strict=True):
            assert np.array_equal(read.state, tick.state) and read.plan.captured == tick.plan.captured
            assert np.array_equal(read.command.input, tick.command.input)
            assert np.array_equal(read.plan.inputs, tick.plan.inputs)
        Journal(tmp_path, saved).close()


def test_wherever_a_write_is_cut_each_inspection_has_its_tick(tmp_path):
    save_three_inspections(tmp_path)
    whole = (tmp_path / PROGRESS_FILE).read_bytes()
    for end in range(whole.index(b"\n") + 1, len(whole), 41):
        (tmp_path / PROGRESS_FILE).write_bytes(whole[:end])
        saved = load_progress(tmp_path)
        steps = [target.step for target in saved.targets if target.status == "inspected"]
        assert steps == [tick.step for tick in saved.ticks] == list(range(whole[:end].count(b"\n") - 1))


def test_a_save_does_not_grow_with_the_ledger(tmp_path):
    def lines(targets):
        save_three_inspections(tmp_path, targets)
        return (tmp_path / PROGRESS_FILE).read_bytes().splitlines()[1:]

    assert lines(10_000) == lines(3)


def test_a_target_added_in_flight_is_saved(tmp_path):
    with closing(Journal(tmp_path, fresh())) as journal:
        journal.record(sample_run().ticks[0], [*fresh().targets, Target(77, 2.5)])
        assert load_progress(tmp_path).targets[-1] == Target(77, 2.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'{"format_version":3', b'{"format_version":4', "upgrade"),
        (b'"step":1,"t', b"\0", "damaged at line 3"),
    ],
)
def test_a_newer_or_damaged_journal_is_refused(tmp_path, old, new, cause):
    save_three_inspections(tmp_path)
    path = tmp_path / PROGRESS_FILE
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(BadInput, match=cause):
        load_progress(tmp_path)


def test_another_mesh_or_camera_is_refused_and_another_speed_is_not():
    fresh().check(wall(), Settings(limits={"speed": 2}))
    with pytest.raises(BadInput, match="different mesh"):
        fresh().check(wall(offset=(0, 0.001, 0)), Settings())
    with pytest.raises(BadInput, match=r"camera\.range = 9"):
        fresh().check(wall(), Settings(camera={"range": 9}))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot lock a folder")
def test_a_folder_has_one_writer(tmp_path):
    with closing(Journal(tmp_path, fresh())), pytest.raises(BadInput, match="still flying"):
        Journal(tmp_path, fresh())


def test_another_draw_of_targets_is_refused():
    with pytest.raises(BadInput, match=r"mission\.seed = 4: the mission began with 0"):
        fresh().check(wall(), Settings(mission={"seed": 4}))


def test_the_saved_targets_stand_in_place_of_a_new_draw():
    assert fresh().with_saved_targets(sample_run().scene).facets.tolist() == [0, 1, 2]


def test_a_journal_cut_short_overwrites_nothing(tmp_path, capsys):
    folder = tmp_path / "first"
    assert main(["run", "--targets", "random:4", "--max-steps", "10", "--out", str(folder)]) == 1
    journal = folder / PROGRESS_FILE
    journal.write_bytes(journal.read_bytes()[: journal.stat().st_size // 2])
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["run", "--resume", str(folder)]) == 2
    assert "is cut short" in capsys.readouterr().err
    with pytest.raises(BadInput, match="is cut short"):
        Journal(folder, load_progress(folder))
    assert main(["run", "--resume", str(folder), "--out", str(tmp_path / "second")]) == 0
    assert "flown again" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
