"""From a bag to a run folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.bags.recording import Recording, read_recording
from deepc_inspection.command_kinds import kind_of
from deepc_inspection.mission.run import Run
from deepc_inspection.mission.run_folder import DATA_FILE, write_run_folder
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.frames import Placement
from deepc_inspection.onboard.journal import Reading
from deepc_inspection.onboard.readings import SECOND, joints_of, motion_of, nanoseconds
from deepc_inspection.pictures.card import FOLDER
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.report import write_report
from deepc_inspection.signals import OUTPUT_COUNT, POSITION, YAW


def write_analysis(bag: Path, folder: Path) -> Run:
    recording = read_recording(bag)
    run = to_run(recording)
    run.card = next((each for each in (bag, *bag.parents[:2]) if (each / FOLDER).is_dir()), None)
    write_run_folder(run, folder)
    recording.briefing.data.save(folder / DATA_FILE)
    write_report(run, folder)
    return run


def to_run(recording: Recording) -> Run:
    """The whole mission, with the sorties before this one if it was resumed."""
    briefing, before = recording.briefing, recording.briefing.progress
    readings = [reading for entry in recording.entries for reading in entry.readings]
    ledger = {target.facet: target for target in before.targets}
    ledger.update((target.facet, target) for entry in recording.entries for target in entry.changed)
    flown = [reading.corrected for reading in readings if reading.tick.step >= before.next_step]
    true = with_truth(flown, recording)

    notes = [*briefing.notes, *recording.notes]
    if late := sum(reading.late for reading in flown):
        notes.append(f"The solver was late for {late} ticks, which flew the last safe plan.")
    if true is None and recording.bag.messages[topics.TRUE_ODOMETRY.name]:
        notes.append("The bag lacks some of the simulator's true states, so measured ones are shown.")
    flown = true or flown
    track = None
    if kind_of(before.settings).moves_between_ticks:
        track = np.vstack([*before.track, *(reading.track for reading in flown)])
        track = track[track[:, 0] >= (before.ticks or [flown[0].tick])[0].time]
    first_plan = recording.entries[0].readings[-1].tick
    return Run(
        before.settings,
        recording.scene,
        list(ledger.values()),
        [*before.ticks, *(reading.tick for reading in flown)],
        recording.outcome,
        briefing.setup_s + first_plan.solve_s,
        track,
        tuple(notes),
        prediction_error(readings, recording),
    )


def with_truth(readings: Sequence[Reading], recording: Recording) -> list[Reading] | None:
    """The readings with the simulator's true states in place of measured ones, if the bag has them."""
    placement, messages = Placement(recording.briefing.progress.settings.frame), recording.bag.messages
    odometry = {nanoseconds(m.header.stamp): m for m in messages[topics.TRUE_ODOMETRY.name]}
    gimbal = {nanoseconds(m.header.stamp): m for m in messages[topics.TRUE_GIMBAL.name]}
    if any(reading.stamp not in odometry or reading.stamp not in gimbal for reading in readings):
        return None
    stamps = np.array(sorted(odometry.keys() & gimbal.keys()))
    true, earlier = [], None
    for reading in readings:
        tick, span = reading.tick, 0.0 if earlier is None else reading.tick.time - earlier.tick.time
        first, last = np.searchsorted(
            stamps, [reading.stamp - max(span * SECOND - 1e3, 1), reading.stamp], "right"
        )
        states = np.array([placement.state(motion_of(odometry[stamp])) for stamp in stamps[first:last]])
        angles = np.array(
            [placement.gimbal_to_mesh(joints_of(gimbal[stamp])) for stamp in stamps[first:last]]
        )
        times = tick.time + (stamps[first:last] - reading.stamp) / SECOND
        track = np.column_stack([times, states[:, POSITION], angles, states[:, YAW]])
        true.append(replace(reading, tick=replace(tick, state=states[-1], gimbal=angles[-1]), track=track))
        earlier = reading
    return true


def prediction_error(readings: Sequence[Reading], recording: Recording) -> Floats:
    """(N,): the RMS distance between predicted and measured positions, 1 to N ticks ahead.

    Predictions use the inputs that were really flown, so a change of plan does not count as an error.
    """
    settings = recording.briefing.progress.settings
    horizon, outputs = settings.deepc.horizon, OUTPUT_COUNT[settings.vehicle.command]
    predictor = Predictor(recording.briefing.data, settings.deepc)
    inputs = np.array([reading.tick.command.input for reading in readings])
    positions = np.array([reading.tick.state[POSITION] for reading in readings])
    squares, counts = np.zeros(horizon), np.zeros(horizon)
    for row, reading in enumerate(readings):
        if reading.after_break:
            predictor.forget_history()
        predictor.observe(inputs[row], reading.tick.state[:outputs])
        following = readings[row + 1 : row + 1 + horizon]
        ahead = next((k for k, later in enumerate(following) if later.after_break), len(following))
        flown = np.zeros((horizon, inputs.shape[1]))
        flown[:ahead] = inputs[row + 1 : row + 1 + ahead]
        free, gain = predictor.predict()
        predicted = (free + gain @ flown.ravel())[:ahead, POSITION]
        squares[:ahead] += ((predicted - positions[row + 1 : row + 1 + ahead]) ** 2).sum(axis=1)
        counts[:ahead] += 1
    return np.sqrt(squares / np.where(counts, counts, np.nan))
