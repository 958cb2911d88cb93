"""Prints docs/settings.md from the declarations in settings.py."""

import json
import sys

from deepc_inspection.mission_file import FIELDS, SECTIONS, allowed

INTRODUCTION = """\
<!-- Generated: python scripts/settings_reference.py > docs/settings.md -->
# Settings

A mission file is YAML, with one section for each table below. Give only what differs from the default.

```yaml
format_version: 1
structure:
  mesh: models/tower.stl    # relative to this file
  units: mm
targets:
  select: all
limits:
  clearance: 2
  geofence: {min: [-30, -30, 0], max: [30, 30, 60]}
```

`--set section.key=value` overrides the file, as in `--set limits.speed=2` or `--set mission.start=5,0,2`.
Paths on the command line are relative to the working directory. `null` unsets a setting whose default is "–".
With no mission file and no mesh, the start is (10, 10, 1).

An unknown or repeated key, a value out of range and a newer `format_version` are refused.
"""


def row(name: str) -> str:
    field = FIELDS[name]
    default = "–" if field.default is None else "`" + json.dumps(field.default).strip('"') + "`"
    cells = [
        f"`{name.split('.')[1]}`",
        default,
        field.json_schema_extra["unit"],
        allowed(name),
        field.description,
    ]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def reference() -> str:
    lines = [INTRODUCTION]
    for section in SECTIONS:
        lines += [f"## {section}\n", "| key | default | unit | allowed | meaning |", "|---|---|---|---|---|"]
        lines += [*(row(name) for name in FIELDS if name.startswith(f"{section}.")), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
