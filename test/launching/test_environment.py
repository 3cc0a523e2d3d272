"""Discovery under each release and middleware. These check our settings, and start no ROS."""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

from gne_nodes.launching import environment

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
HUMBLE = {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"}
CYCLONE = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}


def in_launch(option, given, processes=2):
    return environment.variables(None, given | environment.for_launch(option, given, processes))


def called(variables):
    profile = Path(next(value for key, value in variables.items() if "PROFILES_FILE" in key))
    places = ElementTree.fromstring(profile.read_text()).iterfind(
        ".//{*}initialPeersList//{*}udpv4"
    )
    return [(place[0].text, int(place[1].text)) for place in places]


@pytest.mark.parametrize(
    ("option", "given", "launch", "agent"),
    [
        (None, {}, "LOCALHOST", "LOCALHOST"),
        (None, {RANGE: "SUBNET"}, "SUBNET", "SUBNET"),
        (None, {RANGE: "SUBNET", "ROS_DISTRO": "jazzy"}, "LOCALHOST", "SUBNET"),
        ("subnet", {"ROS_DISTRO": "jazzy"}, "SUBNET", "SUBNET"),
        (None, HUMBLE, "LOCALHOST", "SUBNET"),
        (None, HUMBLE | {"ROS_LOCALHOST_ONLY": "1"}, "LOCALHOST", "LOCALHOST"),
    ],
)
def test_a_launch_stays_on_loopback_and_an_agent_follows_ros(option, given, launch, agent):
    for found, expected in (
        (in_launch(option, given), launch),
        (environment.variables(option, given), agent),
    ):
        assert found[RANGE] == expected
        if given.get("ROS_DISTRO") == "humble":
            assert found["ROS_LOCALHOST_ONLY"] == str(int(expected == "LOCALHOST"))


def test_humble_calls_every_port_itself_once_there_is_a_list():
    assert called(in_launch(None, HUMBLE, 24)) == []
    assert called(in_launch(None, HUMBLE, 40)) == [("127.0.0.1", 7410 + 2 * k) for k in range(48)]
    peers = called(environment.variables(None, HUMBLE | {"ROS_STATIC_PEERS": "10.0.0.7;"}))
    assert {("239.255.0.1", 7400), ("127.0.0.1", 7410), ("10.0.0.7", 7472)} <= set(peers)


def test_cyclone_on_humble_has_room_for_a_launch_and_announces_it_to_this_host():
    found = in_launch(None, HUMBLE | CYCLONE, 12)
    settings = ElementTree.fromstring(found["CYCLONEDDS_URI"])
    assert found["ROS_LOCALHOST_ONLY"] == settings.findtext(".//MulticastTimeToLive") == "0"
    assert int(settings.findtext(".//MaxAutoParticipantIndex")) > 14
    assert "CYCLONEDDS_URI" not in in_launch(
        None, HUMBLE | CYCLONE | {"CYCLONEDDS_URI": "mine.xml"}
    )


@pytest.mark.parametrize("name", ["FASTDDS", "FASTRTPS"])
def test_a_users_own_dds_profile_is_kept(name):
    assert any("PROFILES_FILE" in key for key in environment.variables(None, {}))
    chosen = environment.variables(None, {f"{name}_DEFAULT_PROFILES_FILE": "mine.xml"})
    assert not any("PROFILES_FILE" in key for key in chosen)


def test_a_middleware_that_ignores_discovery_is_named():
    assert "--discovery" in environment.discovery_notice({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"})
    assert not environment.discovery_notice(CYCLONE)


@pytest.mark.parametrize("home", ["", "/proc/nowhere"])
def test_with_no_usable_home_the_error_says_what_to_set(start, home):
    bare = {
        key: value for key, value in os.environ.items() if key not in ("ROS_HOME", "ROS_LOG_DIR")
    }
    message = start("launch", env=bare | {"HOME": home}).result(code=2)["message"]
    assert "set HOME, or ROS_LOG_DIR" in message
