"""Prints docs/settings.md from the declarations in settings/."""

import json
import re
import sys

from deepc_inspection.mission_file import FIELDS, allowed

INTRODUCTION = """\
<!-- Generated: python scripts/settings_reference.py > docs/settings.md -->
# Settings

This page lists every setting. A mission file is YAML, and gives only what differs from the default.

```yaml
format_version: 1
structure: {mesh: models/tower.stl, units: mm}    # relative to this file
limits:
  clearance: 2
  geofence: {min: [-30, -30, 0], max: [30, 30, 60]}
```

`--set limits.speed=2` overrides the file, and `null` unsets a setting. An unknown or repeated key is refused,
and so is a value out of range. A box is written like the geofence above.

| setting and default | allowed | meaning |
|---|---|---|"""
# The start of what `allowed` says, where the default and the meaning say as much.
EVIDENT = re.compile(
    r"^(a list of.*|a box.*|three numbers |a (whole )?number ?|one of |true or false|text|a file)"
)


def row(name: str) -> str:
    field = FIELDS[name]
    default = json.dumps(field.default, separators=(",", ":")).strip('"')
    cells = [
        f"`{name}`" if field.default is None else f"`{name}={default}`",
        f"{EVIDENT.sub('', allowed(name))} {field.json_schema_extra['unit']}".strip(),
        field.description,
    ]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def reference() -> str:
    return "\n".join([INTRODUCTION, *map(row, FIELDS), ""])


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
