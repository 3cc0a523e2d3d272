from glob import glob

from setuptools import find_packages, setup

MESSAGES = ("std", "diagnostic", "geometry", "nav", "visualization")

setup(
    name="gne_nodes",
    version="0.4.0",
    description="Distributed generalized Nash equilibrium seeking, one ROS 2 node per agent.",
    maintainer="The gne_nodes project",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["gne_nodes*"]),
    package_data={
        "gne_nodes": ["py.typed", "report/report.css", "report/playback.js", "launching/*.xml"]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/gne_nodes"]),
        ("share/gne_nodes", ["package.xml"]),
        ("share/gne_nodes/launch", glob("launch/*.launch.py")),
        ("share/gne_nodes/config", glob("config/*.*")),
    ],
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "networkx>=2.4",
        "PyYAML>=5.4",
        "jsonschema>=3.2",
        "matplotlib>=3.5",
        "rich>=11.2",
        "mcap>=1.5.0",
    ],
    extras_require={
        "ros": ["ros-rclpy[fastrtps]==9.1.2", *(f"ros-{kind}-msgs==5.5.1" for kind in MESSAGES)],
        "models": ["cvxpy>=1.5.3"],
        "tables": ["openpyxl>=3.0"],
        "test": [
            "cvxpy>=1.5.3",
            "daqp",
            "openpyxl>=3.0",
            "pytest",
            "pytest-timeout",
            "pytest-xdist",
            "mcap-ros2-support",
            "rosbags>=0.11.0",
            "colcon-core",
            "colcon-ros",
            "colcon-bash",
        ],
        "benchmark": ["nashopt==1.3.9", "qpsolvers", "cvxpy", "clarabel", "daqp"],
        "lint": ["ruff==0.17.8", "mypy==2.5.0", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": ["gne = gne_nodes.cli.main:main"],
        "launch.frontend.launch_extension": ["gne_nodes = gne_nodes.actions"],
    },
)
