"""Bags with only what Ubuntu packages, and bags that others have compressed."""

import json
import os
import random
import signal
from pathlib import Path

import answers
import pytest
import yaml
from program import gne, rows_so_far, wait_until, write
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from gne_nodes.fleet import manifest
from gne_nodes.recording import loading, messages, topics
from gne_nodes.recording.bag_reader import Bag
from gne_nodes.recording.bag_writer import BagWriter

TYPES = get_typestore(Stores.ROS2_HUMBLE)


@pytest.fixture(
    params=["raise ImportError", pytest.param("__version__ = '1.3.1'", marks=pytest.mark.slow)],
    ids=["absent", "too old"],
)
def without_mcap(request):
    """An environment in which this stands in front of the library."""
    Path("shadow").mkdir()
    write(request.param, "shadow/mcap.py")
    write("raise ImportError", "shadow/rosbags.py")
    paths = [str(Path("shadow").absolute()), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def test_a_killed_run_leaves_a_standard_sqlite_bag(start, without_mcap):
    run = start(
        "launch", "paper_ring", "--agents=3", "--record=all", "--output=out", env=without_mcap
    )
    wait_until(lambda: rows_so_far("out") > 100)
    os.kill(
        next(pid for pid, line in run.children().items() if "monitor.yaml" in line), signal.SIGKILL
    )
    run.result(code=1)
    assert start("report", "out", env=without_mcap).result()["notices"] == []
    assert start("replay", "out", "--rate=100", env=without_mcap).result()["messages"] > 300
    with rosbag2.Reader(Path("out/bag/bag_0.db3")) as reader:
        read = [TYPES.deserialize_cdr(raw, c.msgtype) for c, _, raw in reader.messages()]
    assert len(read) > 300


def test_an_mcap_bag_without_its_library_says_how_to_get_it(start, without_mcap, recorded):
    run = start("replay", recorded("river_basin"), "--agent=mill", env=without_mcap)
    assert "--system-site-packages" in run.result(code=2)["message"]


@pytest.mark.parametrize("kind", messages.TYPE_HASHES)
def test_our_definitions_are_those_of_ros(kind):
    assert messages.definition(kind) == TYPES.generate_msgdef(kind, ros_version=2)[0]
    assert messages.TYPE_HASHES[kind] == TYPES.hash_rihs01(kind)


@pytest.mark.parametrize(
    ("storage", "mode"),
    [
        ("MCAP", "MESSAGE"),
        ("SQLITE3", "FILE"),
        pytest.param("MCAP", "FILE", marks=pytest.mark.slow),
        pytest.param("SQLITE3", "MESSAGE", marks=pytest.mark.slow),
    ],
)
def test_a_compressed_bag(recorded, storage, mode):
    target = rosbag2.Writer(
        Path("theirs"), version=9, storage_plugin=rosbag2.StoragePlugin[storage]
    )
    target.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with rosbag2.Reader(recorded("river_basin") / "bag") as source, target:
        copies = {
            c.id: target.add_connection(c.topic, c.msgtype, typestore=TYPES)
            for c in source.connections
        }
        for connection, moment, raw in source.messages():
            target.write(copies[connection.id], moment, raw)
    assert answers.error(loading.load(Path("theirs")).frames[-1].action, answers.RIVER) < 1e-5
    assert gne("report", "theirs")["notices"] == []


def test_a_bag_keeps_only_its_latest_files_and_still_names_its_fleet():
    writer = BagWriter(Path("bag"), keep_bytes=4e5)
    fleet = manifest.Manifest(run=7, title="long", names=["a"], algorithm="newton", tolerance=1e-6)
    writer.write("/gne/fleet", topics.FLEET, messages.text_bytes(json.dumps(fleet.data())), 1)
    noise = random.Random(0)
    for number in range(200):
        text = messages.text_bytes(noise.randbytes(5000).hex())
        writer.write("/gne/a/changes", topics.CHANGES, text, 10 + number)
        writer.flush()
    writer.close()
    assert 3e5 < sum(file.stat().st_size for file in Path("bag").iterdir()) < 5.5e5
    bag = Bag(Path("bag"))
    times = [entry.nanoseconds for entry in bag.entries() if entry.topic is topics.CHANGES]
    assert times == list(range(times[0], 210))
    assert times[0] > 100
    assert (bag.fleet.title, bag.notices) == ("long", [])
    described = yaml.safe_load(Path("bag/metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert described["topics_with_message_count"][1]["message_count"] == len(times)
