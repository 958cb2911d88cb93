"""python examples/hillside.py FILE.laz: write a made-up survey, for the tutorial and the benchmarks."""

import sys
from pathlib import Path

import laspy
import numpy as np
import pyproj

MIDDLE = [500_000, 5_400_000, 200]  # easting, northing and height in UTM zone 32 north


def write_hillside(path: Path, count: int = 200_000) -> None:
    """A slope 100 m square with 2 cm of noise, and on it the roof and walls of a hall 20 m square."""
    random = np.random.default_rng(0)
    x, y = random.uniform(-50, 50, (2, count))
    z = np.where((np.abs(x) < 10) & (np.abs(y) < 10), 15, 0.3 * x + np.sin(y / 9))
    wall = count // 10
    along, side = random.uniform(-10, 10, wall), random.choice([-10, 10], wall)
    x[:wall], y[:wall] = np.where(random.random(wall) < 0.5, [along, side], [side, along])
    z[:wall] = random.uniform(0.3 * x[:wall] + np.sin(y[:wall] / 9), 15)
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets, header.scales = MIDDLE, [0.001] * 3
    header.add_crs(pyproj.CRS.from_epsg(32632))
    cloud = laspy.LasData(header)
    cloud.xyz = np.column_stack([x, y, z + random.normal(0, 0.02, count)]) + MIDDLE
    cloud.write(path)


if __name__ == "__main__":
    write_hillside(Path(sys.argv[1]))
