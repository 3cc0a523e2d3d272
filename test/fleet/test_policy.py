"""The security policy, against the endpoints that a live fleet really has."""

from xml.etree import ElementTree

import pytest
from program import gne, wait_until, write

RIGHTS = ("publish", "subscribe", "reply", "request")


def granted(path):
    return {
        enclave.get("path"): {
            right: {
                name.text
                for listed in enclave.iterfind(f".//*[@{right}='ALLOW']")
                for name in listed
            }
            for right in RIGHTS
        }
        for enclave in ElementTree.parse(path).iter("enclave")
    }


@pytest.mark.parametrize("algorithm", ["forward-backward", "newton"])
def test_it_covers_the_live_graph_and_gives_no_robot_anothers_topics(start, probe, algorithm):
    words = ("river_basin", "--topology=path", "--namespace=/safe", "--algorithm", algorithm)
    split = gne("split", *words, "--output=fleet")
    policy, running = granted(split["policy"]), ("--stay", "--record=all", "--namespace=/safe")
    for file in split["agents"].values():
        start("agent", file, *running)
    monitor = start("monitor", split["monitor"], "--poses", *running)
    wait_until(lambda: "converged" in monitor.err)
    operator, node = start("set", "mill", "upper=90", "--namespace=/safe"), probe.node
    queries = (
        node.get_publisher_names_and_types_by_node,
        node.get_subscriber_names_and_types_by_node,
        node.get_service_names_and_types_by_node,
        node.get_client_names_and_types_by_node,
    )
    used = {enclave: {right: set() for right in RIGHTS} for enclave in policy}

    def look():
        for name, namespace in node.get_node_names_and_namespaces():
            role = (
                "operator"
                if name.startswith("_operator")
                else name
                if name == "monitor"
                else f"agents/{name}"
            )
            for right, query in zip(RIGHTS, queries, strict=True) if namespace == "/safe" else ():
                try:
                    used[f"/safe/{role}"][right] |= {topic for topic, _ in query(name, namespace)}
                except RuntimeError:
                    break  # the operator has just left
        return operator.process.poll() is not None

    probe.until(look)
    assert operator.result()["status"] == "ok"
    assert used["/safe/operator"]["request"]
    for enclave, rights in policy.items():
        assert all(used[enclave][right] <= rights[right] for right in RIGHTS), enclave
        # That is for use_sim_time.
        rights["subscribe"].discard("/clock")
        assert enclave == "/safe/operator" or used[enclave] == rights
        own = f"/safe/{enclave.rpartition('/')[2]}/"
        others = {
            n
            for n in rights["publish"] | rights["reply"]
            if n.count("/") > 2 and not n.startswith(own)
        }
        assert not others


def test_the_monitor_may_not_read_a_private_agents_data():
    text = "version: 1\nagents: [{name: shy, cost: {Q: 1}, private: true}, {cost: {Q: 1}}]\n"
    policy = granted(gne("split", write(text), "--output=fleet")["policy"])
    heard = policy["/gne/monitor"]["subscribe"]
    assert "/gne/agent_2/input_taken" in heard
    assert not heard & {f"/gne/shy/{leaf}" for leaf in ("input", "input_taken", "changes")}
