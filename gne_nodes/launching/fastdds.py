"""Chooses our Fast DDS profile. It changes two defaults.

A reliable writer offers a lost message again only at its next heartbeat, by default after 3 s. The
profile makes it 100 ms. Fast DDS 3 renamed the setting and the variable, and rejects the old ones.

Our processes listen on UDP alone. Over shared memory, a listener that freezes fails its port's
health check, which blocks each writer for two seconds.
"""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping
from pathlib import Path

_BY_LIBRARY = {
    "libfastdds.so": ("FASTDDS_DEFAULT_PROFILES_FILE", Path(__file__).with_name("fastdds_3.xml")),
    "libfastrtps.so": ("FASTRTPS_DEFAULT_PROFILES_FILE", Path(__file__).with_name("fastdds_2.xml")),
}
VARIABLES = [variable for variable, _ in _BY_LIBRARY.values()]


def profile(given: Mapping[str, str]) -> dict[str, str]:
    """The variable that selects it; none where the user has a profile, or there is no Fast DDS."""
    if any(given.get(name, "") not in ("", str(ours)) for name, ours in _BY_LIBRARY.values()):
        return {}
    rclpy = importlib.util.find_spec("rclpy")
    folders = list(Path(rclpy.origin).parents) if rclpy and rclpy.origin else []
    folders += [Path(folder) for folder in given.get("LD_LIBRARY_PATH", "").split(":") if folder]
    for folder in folders:
        for library, (variable, path) in _BY_LIBRARY.items():
            if (folder / library).exists():
                return {variable: str(path)}
    return {}
