"""One description of the package for both pip and colcon."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "deepc_inspection"
NODES = ("plant_sim", "data_collector", "planner", "markers", "recorder", "mavlink_bridge", "topic_bridge")

# PyPI has ROS wheels for this platform only. Elsewhere rclpy comes from a ROS installation.
HAS_ROS_WHEELS = "sys_platform == 'linux' and platform_machine == 'x86_64'"

EXTRAS = {
    "gurobi": ["gurobipy>=11"],
    "scip": ["pyscipopt>=5"],
    "rotorpy": ["rotorpy>=3"],
    "bags": ["rosbags>=0.11"],
    "ros": [
        f"ros-rclpy[fastrtps]; {HAS_ROS_WHEELS}",
        f"ros-common-interfaces; {HAS_ROS_WHEELS}",
        "rosbags>=0.11",
    ],
    "mavlink": ["pymavlink>=2.4.40", "pyserial", "pyulog"],
    "formats": ["DracoPy>=1.4", "ifcopenshell>=0.8", "pye57>=0.4.14"],
    "lidar": ["small_gicp>=1.0"],
    "study": ["dask[distributed]", "matplotlib"],
}
EXTRAS["all"] = sorted({requirement for extra in EXTRAS.values() for requirement in extra})
# colcon looks for pytest under this name. With tests_require it runs no test and reports success.
EXTRAS["test"] = ["pytest", "pytest-xdist>=3.8", "hypothesis", "mavsdk>=4", "playwright", "pycolmap"]
EXTRAS["benchmarks"] = ["deepctools", "pycolmap"]
EXTRAS["dev"] = ["ruff", "mypy", "types-PyYAML", "build", "colcon-core", "colcon-ros", "colcon-test-result"]

setup(
    name=PACKAGE,
    version="0.2.0",
    description="Data-driven predictive planning and control for aerial 3D inspection",
    maintainer="Deepcinspection maintainers",
    maintainer_email="maintainers@users.noreply.deepcinspection.example",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: ["py.typed"],
        f"{PACKAGE}.report": ["*.html", "*.css", "*.js"],
        f"{PACKAGE}.vehicles.gazebo": ["*.sdf"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/config", glob("config/*.*")),
        (f"share/{PACKAGE}/config/autopilots", glob("config/autopilots/*.yaml")),
        (f"share/{PACKAGE}/config/rigs", glob("config/rigs/*.yaml")),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/rviz", glob("rviz/*.rviz")),
    ],
    install_requires=[
        "daqp>=0.7",
        "jinja2>=3",
        "laspy[lazrs]>=2.5",
        "libigl>=2.6.1",
        "numba>=0.60",
        "numpy>=1.26",
        "pillow>=10.1",
        "plotly>=5.20",
        "pydantic>=2.6",
        "pypcd4>=1.1",
        "pyproj>=3.6",
        "pyyaml>=6",
        "scipy>=1.11",
        "tqdm>=4.60",
        "trimesh>=4.6",
    ],
    extras_require=EXTRAS,
    entry_points={
        "console_scripts": [
            f"deepc-inspect = {PACKAGE}.cli.parser:main",
            *(f"{node} = {PACKAGE}.ros.start:main" for node in NODES),
        ]
    },
    zip_safe=False,
)
