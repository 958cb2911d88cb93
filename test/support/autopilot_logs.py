"""ULog and DataFlash files, written byte by byte from rows of t, ENU setpoint, position and velocity."""

import struct

import numpy as np

BOOT = 20.0  # seconds on the autopilot's clock at the first row


def ned(enu):
    return enu[1], enu[0], -enu[2]


def ulog(rows, offboard=(0, np.inf), reset_at=np.inf, old_names=False):
    """The estimate jumps 5 m east at `reset_at`. Outside `offboard`, the setpoints are not the vehicle's."""

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    formats = [
        "trajectory_setpoint:uint64_t timestamp;"
        + ("float vx;float vy;float vz;" if old_names else "float[3] velocity;"),
        "vehicle_local_position:uint64_t timestamp;float x;float y;float z;float vx;float vy;float vz;"
        "uint8_t xy_reset_counter;uint8_t z_reset_counter;",
        "vehicle_control_mode:uint64_t timestamp;bool flag_armed;bool flag_control_offboard_enabled;"
        "bool flag_control_velocity_enabled;",
    ]
    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", 0), message("B", bytes(40))]
    parts += [message("F", form.encode()) for form in formats]
    parts += [
        message("A", struct.pack("<BH", 0, n) + form.split(":")[0].encode()) for n, form in enumerate(formats)
    ]
    for count, row in enumerate(rows):
        time, obeys, jumped = (
            round(1e6 * (BOOT + row[0])),
            offboard[0] <= row[0] < offboard[1],
            row[0] >= reset_at,
        )
        if count % 2 == 0:
            parts.append(message("D", struct.pack("<HQ3f", 0, time, *ned(row[1:4] if obeys else -row[1:4]))))
        position = ned(row[4:7] + np.array([5 * jumped, 0, 0]))
        parts.append(
            message("D", struct.pack("<HQ6f2B", 1, time, *position, *ned(row[7:10]), int(jumped), 0))
        )
        parts.append(message("D", struct.pack("<HQ3B", 2, time, 1, int(obeys), 1)))
    return b"".join(parts)


def dataflash(rows, guided=(0, np.inf), setpoints="cm up", core=0, text=False):
    """`setpoints` is GUIP's "cm up", "m up" or "m down", or "PSC". The core that is not in use is far off."""
    formats = {
        "FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"),
        "FMTU": ("QBNN", "TimeUS,FmtType,UnitIds,MultIds"),
        "MODE": ("QMBB", "TimeUS,Mode,ModeNum,Rsn"),
        "GUIP": ("QBfffbffffff", "TimeUS,Type,pX,pY,pZ,Terrain,vX,vY,vZ,aX,aY,aZ"),
        "XKF1": ("QBffffff", "TimeUS,C,VN,VE,VD,PN,PE,PD"),
        "XKF4": ("QBb", "TimeUS,C,PI"),
        **{f"PSC{axis}": ("Qf", f"TimeUS,DV{axis}") for axis in "NED"},
    }
    numbers = {name: 128 + count for count, name in enumerate(formats)}
    codes = {"n": "4s", "N": "16s", "Z": "64s", "M": "b"}
    layouts = {name: "<" + "".join(codes.get(c, c) for c in form) for name, (form, _) in formats.items()}

    def message(name, *values):
        if text:
            return (", ".join([name, *map(str, values)]) + "\r\n").encode()
        values = [value.encode() if isinstance(value, str) else value for value in values]
        return bytes([0xA3, 0x95, numbers[name]]) + struct.pack(layouts[name], *values)

    parts = [
        message("FMT", numbers[name], 3 + struct.calcsize(layouts[name]), name, *form)
        for name, form in formats.items()
    ]
    multipliers = "F-BBB-BBBBBB" if setpoints == "cm up" else "F-000-000000"
    parts.append(message("FMTU", 0, numbers["GUIP"], "s-mmm-nnnooo", multipliers))
    mode = None
    for row in rows:
        time, now = round(1e6 * (BOOT + row[0])), 4 if guided[0] <= row[0] < guided[1] else 5
        if now != mode:
            parts.append(message("MODE", time, mode := now, now, 1))
        if setpoints == "PSC":
            parts += [message(f"PSC{axis}", time, v) for axis, v in zip("NED", ned(row[1:4]), strict=True)]
        elif mode == 4:
            scale = np.array({"cm up": [100, 100, -100], "m up": [1, 1, -1], "m down": [1, 1, 1]}[setpoints])
            parts.append(message("GUIP", time, 4, 0, 0, 0, 0, *scale * ned(row[1:4]), 0, 0, 0))
        for number in (0, 1):
            parts.append(
                message("XKF1", time, number, *ned(row[7:10]), *ned(row[4:7] + 9 * (number != core)))
            )
            parts.append(message("XKF4", time, number, core))
    return b"".join(parts)
