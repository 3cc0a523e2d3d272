#!/usr/bin/env bash
# Tries the other supported versions, each in a throwaway environment.
# It needs python3.10 and python3.12 on the path.
set -euo pipefail
unset PYTHONPATH LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Ubuntu 22.04's versions.
oldest=(numpy==1.21.5 scipy==1.8.0 networkx==2.4 jsonschema==3.2.0 matplotlib==3.5.1 rich==11.2.0)
tests=(test/test_{known_answers,scenario_files,commands,report,launch,replay,deployment,staying}.py)

try() {
    local python=$1 rclpy=$2 messages=$3 home=$scratch/$1-$2
    shift 3
    echo "== $python, rclpy $rclpy $*"
    "$python" -m venv "$home" || { echo "gne_nodes: put $python on the path" >&2; exit 1; }
    "$home/bin/pip" install --quiet "ros-rclpy[fastrtps]==$rclpy" \
        ros-{std,diagnostic,geometry,visualization}-msgs=="$messages" "$@" --editable '.[test]'
    "$home/bin/python" -m pytest -q -n 3 "${tests[@]}"
}

try python3.10 7.1.6 5.3.6 "${oldest[@]}"
try python3.12 7.1.6 5.3.6
try python3.10 9.1.2 5.5.1
try python3.12 9.1.2 5.5.1
