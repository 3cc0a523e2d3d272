"""Discovery under each release and middleware. These check our settings, and start no ROS."""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest
from program import write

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
    both = in_launch(None, HUMBLE | CYCLONE | {"CYCLONEDDS_URI": "mine.xml"}, 12)
    assert both["CYCLONEDDS_URI"] == f"mine.xml,{found['CYCLONEDDS_URI']}"


OWN_PROFILE = """<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"><profiles>
<participant profile_name="mine" is_default_profile="true"><rtps><name>rover</name>%s</rtps>
</participant></profiles></dds>"""


@pytest.mark.parametrize("transports", ["", "<useBuiltinTransports>true</useBuiltinTransports>"])
def test_a_users_own_dds_profile_is_kept_and_ours_is_added(start, transports):
    given = {"FASTRTPS_DEFAULT_PROFILES_FILE": write(OWN_PROFILE % transports, "mine.xml")}
    (file,) = (v for k, v in environment.variables(None, given).items() if v and "PROFILES" in k)
    both = ElementTree.parse(file)
    assert [each.findtext("rtps/name") for each in both.iter("participant")] == ["rover"]
    assert both.findtext(".//data_writer//nanosec") == "100000000"
    assert [each.text for each in both.iter("max_samples_per_instance")] == ["4000"] * 2
    assert (both.find(".//defaultUnicastLocatorList") is None) == bool(transports)
    run = start("launch", "--agents=2", "--algorithm=newton", env=os.environ | given)
    assert run.result()["status"] == "converged"
    assert "XMLPARSER" not in run.err


def test_a_profile_that_cannot_be_read_gets_a_notice(caplog):
    chosen = environment.variables(None, {"FASTRTPS_DEFAULT_PROFILES_FILE": "absent.xml"})
    assert not any("PROFILES_FILE" in key for key in chosen)
    assert "add the lines of" in caplog.text


def test_localhost_only_goes_ahead_of_the_range_and_of_peers_on_jazzy():
    given = {"ROS_DISTRO": "jazzy", "ROS_LOCALHOST_ONLY": "1", "ROS_STATIC_PEERS": "10.0.0.7"}
    found = environment.variables("subnet", given | {RANGE: "SUBNET"})
    assert (found[RANGE], called(found)) == ("LOCALHOST", [])
    assert "unset it" in environment.discovery_notice(given, "subnet")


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
