import json
import os
import resource
import shutil
import signal
import time
from pathlib import Path

import pytest
import yaml
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from program import gne, rows_so_far, wait_until
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from gne_nodes.recording import bag_writer, loading
from gne_nodes.recording.bag_reader import Bag
from gne_nodes.recording.recorder import Recorder


def test_an_independent_reader_opens_the_bag(recorded):
    folder, topics = recorded("river_basin"), {}
    with (folder / "bag/bag_0.mcap").open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        for _, channel, _, message in reader.iter_decoded_messages():
            topics.setdefault(channel.topic, []).append(message)
    result = json.loads((folder / "result.json").read_text())
    assert json.loads(topics["/gne/result"][0].data) == result
    assert [row.data[0] for row in topics["/gne/convergence"]][:3] == [0, 10, 20]
    for name, action in result["actions"].items():
        last = topics[f"/gne/{name}/action"][-1]
        assert (last.layout.dim[0].label, last.data[:1]) == ("action", action)
        assert {message.data[6] for message in topics[f"/gne/{name}/estimates"]} >= set(
            range(result["rounds"] - 10)
        )

    # The keys that rosbag2_storage's YAML decoder reads from a version 8 bag.
    information = yaml.safe_load((folder / "bag/metadata.yaml").read_text())[
        "rosbag2_bagfile_information"
    ]
    keys = (
        "version storage_identifier relative_file_paths files duration starting_time "
        "message_count topics_with_message_count compression_format compression_mode "
        "custom_data ros_distro"
    )
    assert set(information) == set(keys.split())
    assert (information["version"], information["storage_identifier"]) == (8, "mcap")
    for entry in information["topics_with_message_count"]:
        described = entry["topic_metadata"]
        assert entry["message_count"] == len(topics.pop(described["name"]))
        assert described["type_description_hash"].startswith("RIHS01_")
        (profile,) = yaml.safe_load(described["offered_qos_profiles"])
        assert (profile["reliability"], profile["durability"], profile["history"]) == (1, 1, 1)
    assert not topics


@pytest.mark.parametrize(
    ("storage", "has_fleet"),
    [
        ("MCAP", True),
        pytest.param("SQLITE3", False, marks=pytest.mark.slow),
        pytest.param("MCAP", False, marks=pytest.mark.slow),
        pytest.param("SQLITE3", True, marks=pytest.mark.slow),
    ],
)
def test_a_bag_made_elsewhere_begun_late_with_other_topics(recorded, storage, has_fleet):
    folder, types = recorded("river_basin"), get_typestore(Stores.ROS2_HUMBLE)
    plugin = rosbag2.StoragePlugin[storage]
    with (
        rosbag2.Reader(folder / "bag") as source,
        rosbag2.Writer(Path("theirs"), version=9, storage_plugin=plugin) as target,
    ):
        other = target.add_connection(
            "/arm/action", "std_msgs/msg/Float64MultiArray", typestore=types
        )
        target.write(other, 1, b"\x00\x01\x00\x00" + bytes(12))
        kept = [
            c for c in source.connections if c.topic.endswith(("action", "fleet")[: 1 + has_fleet])
        ]
        copies = {c.topic: target.add_connection(c.topic, c.msgtype, typestore=types) for c in kept}
        skipped = dict.fromkeys(copies, 0)
        for connection, moment, raw in source.messages(kept):
            skipped[connection.topic] += 1
            if skipped[connection.topic] > 6 or connection.topic.endswith("fleet"):
                target.write(copies[connection.topic], moment, raw)
    summary = loading.load(Path("theirs")).summary
    result = json.loads((folder / "result.json").read_text())
    assert (summary["status"], summary["actions"]) == ("converged", result["actions"])
    assert summary["error"] == (result["error"] if has_fleet else None)
    assert any("begins at iteration" in notice for notice in gne("report", "theirs")["notices"])


@pytest.mark.parametrize(
    ("kept_of_mill", "notice"),
    [
        (slice(0), "no action of mill"),
        (slice(-10, None), "actions for only"),
        (slice(15), "before the last action of mill"),
    ],
)
def test_what_a_plain_recorder_has_lost_is_named(recorded, kept_of_mill, notice):
    types = get_typestore(Stores.ROS2_JAZZY)
    with (
        rosbag2.Reader(recorded("river_basin") / "bag") as source,
        rosbag2.Writer(Path("theirs"), version=9) as target,
    ):
        for topic in source.connections:
            copy = target.add_connection(topic.topic, topic.msgtype, typestore=types)
            kept = kept_of_mill if topic.topic.endswith("mill/action") else slice(None)
            for _, moment, raw in list(source.messages([topic]))[kept]:
                target.write(copy, moment, raw)
    assert notice in " ".join(gne("report", "theirs")["notices"])


def test_a_killed_run_keeps_all_but_its_last_moments(start):
    run = start("launch", "paper_ring", "--agents=4", "--output=out")
    wait_until(lambda: rows_so_far("out") > 150)
    monitor = next(pid for pid, line in run.children().items() if "monitor.yaml" in line)
    killed_at = time.time()
    os.kill(monitor, signal.SIGKILL)
    assert run.result(code=1)["status"] == "stalled"
    assert killed_at - list(Bag(Path("out/bag")).entries())[-1].nanoseconds / 1e9 < 2
    assert "cut short" in gne("report", "out")["notices"][0]
    assert "cut short" in start("replay", "out", "--rate=100").result()["notices"][0]


@pytest.mark.parametrize("kept", [0, 0.3, 0.6, 0.99])
@pytest.mark.parametrize("tail", [b"", bytes(4096)])
def test_a_bag_torn_anywhere_opens(recorded, kept, tail):
    shutil.copytree(
        recorded("river_basin"),
        "torn",
        ignore=shutil.ignore_patterns("result.json", "metadata.yaml"),
    )
    file = Path("torn/bag/bag_0.mcap")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)] + tail)
    recording = loading.load(Path("torn"))
    assert recording.notices
    assert "no bag" not in recording.notices[0]
    assert recording.rows[0].iteration == 0


def test_a_bag_that_ends_before_any_action_is_not_called_missing(recorded):
    fleet = Bag(recorded("river_basin") / "bag").fleet
    Path("early").mkdir()
    Recorder(Path("early"), fleet, "/gne", with_bag=True, warn=pytest.fail).close()
    assert "bag ends before" in gne("report", "early")["notices"][0]


def test_a_disk_that_fills_ends_the_recording_and_not_the_run(start):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    # The limit would hit the files of shared-memory transport too.
    plain = os.environ | {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    run = start(
        "launch", "--agents=10", "--record=all", "--output=out", preexec_fn=little_room, env=plain
    )
    assert run.result()["status"] == "converged"
    assert "ends here: File too large" in run.err
    assert gne("report", "out")["notices"]


def test_a_long_recording_is_split_into_files(monkeypatch):
    monkeypatch.setattr(bag_writer, "_FLUSHES_PER_FILE", 1)
    result = gne("simulate", "river_basin", "--output=out")
    with rosbag2.Reader(Path("out/bag")) as reader:
        assert len(list(reader.messages())) == reader.message_count > 60
    assert len(list(Path("out/bag").glob("*.mcap"))) > 1
    assert loading.load(Path("out/bag")).summary == result
