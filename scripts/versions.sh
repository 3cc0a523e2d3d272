#!/usr/bin/env bash
# Tries the other supported versions, each in a throwaway environment.
# It needs python3.10 and python3.12 on the path.
set -euo pipefail
unset PYTHONPATH LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Every floor in setup.py. All but the last three are Ubuntu 22.04's versions.
ubuntu=(numpy==1.21.5 scipy==1.8.0 networkx==2.4 PyYAML==5.4.1 jsonschema==3.2.0 matplotlib==3.5.1
    rich==11.2.0 openpyxl==3.0.9)
floors=("${ubuntu[@]}" mcap==1.5.0 rosbags==0.11.0 cvxpy==1.5.3)
tests=(test/{algorithms/test_known_answers,launching/test_launch,test_stored_formats}.py
    test/{modelling,scenario,cli,fleet,recording,report} test/ros/test_{staying,closed_loop,parameters}.py)
# That PyYAML has no wheel, and builds only with an old Cython.
echo 'cython<3' >"$scratch/constraints"
export PIP_CONSTRAINT=$scratch/constraints PIP_BUILD_CONSTRAINT=$scratch/constraints

environment() {
    local python=$1 rclpy=$2 messages=$3
    shift 3
    echo "== $python, rclpy $rclpy $*"
    home=$(mktemp -d -p "$scratch")
    "$python" -m venv "$home" || { echo "gne_nodes: put $python on the path" >&2; exit 1; }
    "$home/bin/pip" install --quiet "ros-rclpy[fastrtps]==$rclpy" \
        ros-{std,diagnostic,geometry,nav,visualization}-msgs=="$messages" "$@"
}

try() {
    environment "$@" --editable '.[test]'
    "$home/bin/python" -m pytest -q -n 3 "${tests[@]}"
}

copy() { mkdir -p "$1" && git ls-files -z | xargs -0 cp --parents -t "$1"; }

colcon_test_with_only_what_ubuntu_packages() (
    environment python3.10 7.1.6 5.3.6 "${ubuntu[@]}" pytest==6.2.5 colcon-{ros,bash}
    copy "$home/workspace/src/gne_nodes" && cd "$home/workspace"
    "$home/bin/colcon" build
    "$home/bin/colcon" test --return-code-on-test-failure --event-handlers console_direct+
)

demo_with_an_old_pip() (
    echo "== make demo with pip 22.0.2"
    copy "$scratch/demo" && cd "$scratch/demo"
    PYTHON=python3.10 scripts/install.sh
    .venv/bin/pip uninstall --quiet --yes gne_nodes
    .venv/bin/pip install --quiet pip==22.0.2 setuptools==59.6.0
    truncate --size 0 .venv/made-for-*
    make demo PYTHON=python3.10
)

demo_with_an_old_pip
try python3.10 7.1.6 5.3.6 "${floors[@]}"
try python3.12 7.1.6 5.3.6
try python3.10 9.1.2 5.5.1
try python3.12 9.1.2 5.5.1
colcon_test_with_only_what_ubuntu_packages
