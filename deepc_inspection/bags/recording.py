"""A sortie as its bag tells it."""

import json
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

from deepc_inspection.bags.reader import Bag, read_messages
from deepc_inspection.errors import BadInput
from deepc_inspection.onboard import topics
from deepc_inspection.onboard.journal import Briefing, Entry, is_ending, read_entry, unpack_scene
from deepc_inspection.scene.scene import Scene

NEEDED = (topics.SCENE, topics.BRIEFING, topics.JOURNAL)
TRUTH = (topics.TRUE_ODOMETRY, topics.TRUE_GIMBAL)


class NothingFlown(BadInput):
    """The bag ends before the mission's first step."""


@dataclass(frozen=True, eq=False)
class Recording:
    """`entries` has no gaps. `outcome` is "interrupted" if the journal has no last line."""

    scene: Scene
    briefing: Briefing
    entries: list[Entry]
    outcome: str
    notes: list[str]
    bag: Bag


def read_recording(path: Path) -> Recording:
    bag = read_messages(path, {topic.name: topic.type for topic in (*NEEDED, *TRUTH)})
    for topic in NEEDED:
        if not bag.messages[topic.name]:
            why = "it was cut off too early" if bag.cut_off else "it holds no flight of this planner"
            raise NothingFlown(f"{path} has no message on {topic.name}: {why}")
    scenes, briefings, journal = ([message.data for message in bag.messages[t.name]] for t in NEEDED)
    if len(set(briefings)) > 1:
        raise BadInput(f"{path} holds {len(set(briefings))} sorties: record each in a bag of its own")
    try:
        scene, briefing = unpack_scene(scenes[0].tobytes())[0], Briefing.from_json(briefings[0])
        entries, ending = _read_journal(journal, bag.cut_off)
    except (ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
        raise BadInput(f"{path} is damaged: {error!r}") from error

    scene = scene if briefing.floor is None else replace(scene, floor=briefing.floor)
    notes = list(ending.get("notes", ()))
    whole = next((row for row, entry in enumerate(entries) if entry.number != row), len(entries))
    if whole < len(entries):
        if not whole:
            raise BadInput(f"{path} lacks the mission's first ticks: start recording before the mission")
        notes.append(f"The bag lacks solve {whole}. What follows it was left out.")
        entries, ending = entries[:whole], {}
    if not entries or entries[-1].readings[-1].tick.step < briefing.progress.next_step:
        raise NothingFlown(f"{path} ends before the mission's first step")
    if bag.cut_off:
        notes.append(
            f"The bag was cut off; it was recovered up to step {entries[-1].readings[-1].tick.step}."
        )
    return Recording(scene, briefing, entries, ending.get("outcome", "interrupted"), notes, bag)


def _read_journal(lines: list[str], cut_off: bool) -> tuple[list[Entry], dict]:
    entries, ending = [], {}
    try:
        for line in lines:
            if is_ending(line):
                ending = json.loads(line)
            else:
                entries.append(read_entry(line))
    except ValueError:
        if not cut_off:
            raise
    return sorted(entries, key=lambda entry: entry.number), ending
