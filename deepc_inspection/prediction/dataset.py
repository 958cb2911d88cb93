"""A record of inputs and outputs: all that the planner ever learns of the vehicle."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from deepc_inspection.arrays import Floats
from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.prediction.excitation import judge_excitation
from deepc_inspection.settings import Settings
from deepc_inspection.settings.planner import DeepcSettings
from deepc_inspection.signals import INPUT_NAMES, OUTPUT_COUNT, POSITION, STATE_NAMES, CommandKind

FORMAT = "deepc_inspection data set"
FORMAT_VERSION = 1
MAX_FILE_BYTES = 50_000_000


def excitation_order(kind: CommandKind, deepc: DeepcSettings) -> int:
    """L + n, with the count of outputs standing for the unknown n."""
    return deepc.past + deepc.horizon + OUTPUT_COUNT[kind]


@dataclass(frozen=True, eq=False)
class DataSet:
    """T consecutive ticks.

    Attributes:
        period: Ts, in seconds.
        inputs: u, (T, m), as in `INPUT_NAMES`. Row t is applied from tick t on.
        outputs: y, (T, p), the first p entries of the state, measured at tick t.
    """

    kind: CommandKind
    period: float
    inputs: Floats
    outputs: Floats

    def __post_init__(self) -> None:
        if self.kind not in INPUT_NAMES:
            raise BadInput(f"the kind of command is {self.kind!r}; allowed: {', '.join(INPUT_NAMES)}")
        if not 0 < self.period < math.inf:
            raise BadInput(f"the period is {self.period}; it must be a positive number of seconds")
        for table, names in ((self.inputs, INPUT_NAMES[self.kind]), (self.outputs, self.output_names)):
            if table.shape != (len(self.inputs), len(names)):
                raise BadInput(f"each of the {len(self.inputs)} samples must hold {', '.join(names)}")
            for row, column in np.argwhere(~np.isfinite(table))[:1]:
                raise PoorData(f"{names[column]} is not a number in sample {row}")

    @property
    def output_names(self) -> tuple[str, ...]:
        return STATE_NAMES[: OUTPUT_COUNT[self.kind]]

    def check(self, deepc: DeepcSettings) -> None:
        """Raise unless DeePC with these settings can be built on the data."""
        if not math.isclose(self.period, deepc.period, rel_tol=1e-6):
            raise BadInput(
                f"the data set has a period of {self.period:g} s, but deepc.period is {deepc.period:g} s: "
                f"set deepc.period={self.period:g}, or take new data"
            )
        judge_excitation(self.inputs, excitation_order(self.kind, deepc), INPUT_NAMES[self.kind]).require()
        for channel in POSITION:
            if np.ptp(self.outputs[:, channel]) == 0:
                raise PoorData(f"{STATE_NAMES[channel]} never changes: the vehicle did not follow the inputs")

    def check_matches(self, settings: Settings) -> None:
        """Raise unless this mission can be flown on the data."""
        if self.kind != settings.vehicle.command:
            raise BadInput(
                f"the data set holds {self.kind} commands, but vehicle.command is "
                f"{settings.vehicle.command}: set vehicle.command={self.kind}, or take new data"
            )
        self.check(settings.deepc)

    def to_json(self) -> str:
        """Text that `from_json` reads back to the last bit."""
        return json.dumps(
            {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "kind": self.kind,
                "period": self.period,
                "input_names": INPUT_NAMES[self.kind],
                "output_names": self.output_names,
                "inputs": self.inputs.tolist(),
                "outputs": self.outputs.tolist(),
            }
        )

    @classmethod
    def from_json(cls, text: str | bytes) -> "DataSet":
        try:
            stored = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise BadInput(
                f"not a data set, or a cut-off one ({error}). `deepc-inspect learn` makes one from a log"
            ) from error
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise BadInput("not a data set. `deepc-inspect learn` makes one from a log")
        if stored.get("format_version") != FORMAT_VERSION:
            raise BadInput(
                f"the data set has format version {stored.get('format_version')}, and this release reads "
                f"version {FORMAT_VERSION}: upgrade deepc_inspection"
            )
        try:
            inputs, outputs = (np.array(stored[name], dtype=float, ndmin=2) for name in ("inputs", "outputs"))
            return cls(stored["kind"], float(stored["period"]), inputs, outputs)
        except KeyError as error:
            raise BadInput(f"the data set has no {error}") from error
        except (TypeError, ValueError) as error:
            raise BadInput(f"the data set is damaged: {error}") from error

    def save(self, path: Path) -> None:
        """Write the file whole or not at all."""
        path = Path(path)
        partial = path.with_name(path.name + ".partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_text(self.to_json(), encoding="utf-8")
            partial.replace(path)
        except OSError as error:
            raise BadInput(f"cannot write the data set {path}: {error.strerror}") from error

    @classmethod
    def load(cls, path: Path, settings: Settings | None = None) -> "DataSet":
        """Read a saved data set. Given `settings`, refuse one that they cannot fly on."""
        path = Path(path)
        try:
            if path.stat().st_size > MAX_FILE_BYTES:
                raise BadInput(f"a data set may be at most {MAX_FILE_BYTES // 10**6} MB")
            data = cls.from_json(path.read_bytes())
            if settings is not None:
                data.check_matches(settings)
        except OSError as error:
            raise BadInput(f"cannot read the data set {path}: {error.strerror}") from error
        except BadInput as error:
            raise type(error)(f"{path}: {error}") from error
        return data
