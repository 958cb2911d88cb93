"""What a node knows of its vehicle beside the motion."""

from dataclasses import dataclass, field

from deepc_inspection.onboard.battery_gauge import BatteryGauge


@dataclass
class Reports:
    """As last heard.

    Attributes:
        simulated: it is `plant_sim`, whose ideal camera needs no confirming and whose collection is free.
        limits: by their names in a mission file.
    """

    simulated: bool = False
    limits: dict[str, str] = field(default_factory=dict)
    battery: BatteryGauge = field(default_factory=BatteryGauge)
