"""An SROS2 policy for a fleet: an enclave for each process, allowed only what that uses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from xml.etree import ElementTree

from gne_nodes.fleet.manifest import Manifest
from gne_nodes.names import ros_name
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.transport.rounds import hears_rounds

FILE_NAME = "policy.xml"
_OPERATOR_CALLS = ("get_parameters", "list_parameters", "set_parameters_atomically")
_SERVICES = (*_OPERATOR_CALLS, "describe_parameters", "get_parameter_types", "set_parameters")
_OWN_TOPICS = ("sweep", "estimates", "action", "decision", "changes")
_RECORDED = ("action", "decision", "command", "estimates", "pose", "track")
_DATA = ("changes", "input_taken")


def _own_topics(config: AgentConfig) -> list[str]:
    optional = (
        ("command", config.live.allowances or config.keep_apart),
        ("plan", config.keep_apart),
        ("input_taken", not config.private),
    )
    return [*_OWN_TOPICS, *(leaf for leaf, is_there in optional if is_there)]


def text(configs: Sequence[AgentConfig], fleet: Manifest, namespace: str) -> str:
    """The policy, as XML."""
    policy = ElementTree.Element("policy", version="0.2.0")
    enclaves = ElementTree.SubElement(policy, "enclaves")

    def under(agents: Iterable[str], leaves: Iterable[str]) -> list[str]:
        return [f"{namespace}/{ros_name(agent)}/{leaf}" for agent in agents for leaf in leaves]

    def enclave(path: str, node: str, **rights: list[str]) -> None:
        holder = ElementTree.SubElement(enclaves, "enclave", path=f"{namespace}/{path}")
        profiles = ElementTree.SubElement(holder, "profiles")
        profile = ElementTree.SubElement(profiles, "profile", ns=namespace or "/", node=node)
        # Every rclpy node has this publisher.
        rights["publish"] = [*rights.get("publish", []), "/parameter_events"]
        for right, names in rights.items():
            kind = "topic" if right in ("publish", "subscribe") else "service"
            listed = ElementTree.SubElement(profile, f"{kind}s", {right: "ALLOW"})
            for name in names:
                ElementTree.SubElement(listed, kind).text = name

    for config in configs:
        name = ros_name(config.player.name)
        senders = [
            each for each in config.neighbours if hears_rounds(config) and config.hears(each)
        ]
        heard = [*under(config.neighbours, ["sweep"]), *under(senders, ["estimates"])]
        own = _own_topics(config)
        if config.has_link_topics(stays=True):
            heard += under(config.neighbours, [f"sweep/{name}"])
            own += [f"sweep/{ros_name(each)}" for each in config.neighbours]
        enclave(
            f"agents/{name}",
            name,
            publish=[*under([name], own), "/diagnostics"],
            subscribe=[*heard, *under([name], ["input"]), "/clock"],
            reply=under([name], _SERVICES),
        )
    results = [f"{namespace}/{leaf}" for leaf in ("fleet", "convergence", "result")]
    public = [config.player.name for config in configs if not config.private]
    recorded = [*under(fleet.names, _RECORDED), *under(public, _DATA)]
    recorded += under(fleet.names, ["plan"]) if fleet.keep_apart else []
    enclave("monitor", "monitor", publish=results, subscribe=recorded)
    enclave(
        "operator",
        "operator",
        subscribe=[*under(fleet.names, ["action", "command"]), "/diagnostics"],
        request=under(fleet.names, _OPERATOR_CALLS),
    )
    ElementTree.indent(policy)
    return ElementTree.tostring(policy, "unicode", xml_declaration=True) + "\n"
