#!/usr/bin/env bash
# Installs the checkout into .venv with the extras named, on a sourced ROS 2 or else on the wheels.
set -euo pipefail
python=${PYTHON:-python3}

fail() { echo "gne_nodes: $*" >&2; exit 1; }

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null ||
    fail "Python 3.10 or later is needed. Install it, or name it: make PYTHON=python3.12"

extras=("$@") base=wheels options=()
if [ -n "${ROS_DISTRO:-}" ] && "$python" -c 'import rclpy' 2>/dev/null; then
    base=$ROS_DISTRO options=(--system-site-packages)
else
    extras+=(ros)
fi

# What .venv was made for. If that has changed, it is made again.
stamp=".venv/made-for-$base-$({ cat setup.py; pwd; "$python" -V; } | cksum | cut -d' ' -f1)"
if [ ! -f "$stamp" ]; then
    "$python" -m venv --clear "${options[@]}" .venv ||
        fail "cannot make a virtual environment. On Debian or Ubuntu: sudo apt install python3-venv"
    # colcon must not look for packages in here.
    touch .venv/COLCON_IGNORE "$stamp"
fi
wanted=$(IFS=,; echo "${extras[*]}")
grep -qxF "[$wanted]" "$stamp" && exit 0

echo "Installing into .venv. This happens once, and takes a minute or two."
install() { .venv/bin/python -m pip install --quiet --no-compile "$@" >>.venv/pip.log 2>&1; }
: >.venv/pip.log
# An older pip, such as Ubuntu 22.04's, follows setup.cfg and puts gne under .venv/lib.
if ! { install 'pip>=23.1' && install --editable ".${wanted:+[$wanted]}"; }; then
    tail -n 5 .venv/pip.log >&2
    [ "$base" = wheels ] || fail "pip failed: see .venv/pip.log"
    fail "pip failed: see .venv/pip.log. The ROS 2 wheels need a network, x86-64 Linux and Python" \
        "3.10 to 3.13. Elsewhere, install ROS 2 Jazzy or Kilted (https://docs.ros.org), source its" \
        "setup.bash, and run make again. 'pip install .' gives 'gne simulate' with no ROS."
fi
# pip would compile on one core, and the libraries' own tests too. A file that fails does no harm.
.venv/bin/python -m compileall -qq -j 0 -x '/site-packages/.*/tests/' .venv/lib >>.venv/pip.log 2>&1 || true
echo "[$wanted]" >>"$stamp"
