"""25 random targets on every reference structure, from a start that the planner chooses."""

from pathlib import Path

from benchmarks.judging import fly_judged, in_new_process


def measure(shared: Path) -> dict:
    return {
        path.name: in_new_process(
            fly_judged, shared, {"structure.mesh": str(path), "targets.select": "random:25"}
        )
        for path in sorted((shared / "structures").iterdir())
    }
