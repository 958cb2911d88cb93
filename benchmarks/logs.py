"""Prediction error on real flight logs, as `deepc-inspect learn` reports it."""

from pathlib import Path

from deepc_inspection.logs.dataflash import read_dataflash
from deepc_inspection.prediction.flight_log import read_csv_log, resample
from deepc_inspection.prediction.log_score import score_log

HORIZON = 10
# name: file, inputs, positions, period
LOGS = {
    "arducopter, velocity setpoints": ("arducopter_loiter.csv", "sp_vn,sp_ve,sp_vup", "n,e,up", 0.2),
    "arducopter, position setpoints": ("arducopter_loiter.csv", "sp_n,sp_e,sp_up", "n,e,up", 0.2),
    "crazyflie, position setpoints": (
        "crazyflie_trefoil.csv", "sp_ctrltarget_x,sp_ctrltarget_y,sp_ctrltarget_z", "px,py,pz", 0.1,
    ),
}  # fmt: skip


def measure(shared: Path) -> dict:
    figures, folder = {}, shared / "flights"
    logs = {
        name: (read_csv_log(folder / file, "t", inputs.split(","), position.split(",")), period)
        for name, (file, inputs, position, period) in LOGS.items()
    }
    logs["arducopter, its own DataFlash log"] = read_dataflash(folder / "arducopter.bin"), 0.2
    for name, (log, period) in logs.items():
        score = score_log(log, resample(log, period), HORIZON)
        figures[name] = {
            "ahead_s": HORIZON * period,
            "rms_m": round(float(score.rms[-1]), 4),
            "constant_velocity_rms_m": round(float(score.constant_velocity_rms[-1]), 4),
        }
    return figures
