"""Our Cyclone DDS settings, for where those of ROS fall short.

Humble's way to stay on one machine binds to `lo`. That has no multicast, so nine participants fit
and tools in other terminals see none. In its place we find each other by port, announce ourselves
with a multicast that cannot leave the host, and listen to no multicast at all.
"""

from __future__ import annotations

from collections.abc import Mapping

from gne_nodes.launching.discovery import PLAIN_PARTICIPANTS, Discovery

_ON_THIS_HOST = (
    "<General><AllowMulticast>spdp</AllowMulticast><MulticastTimeToLive>0</MulticastTimeToLive>"
    "<MulticastRecvNetworkInterfaceAddresses>none</MulticastRecvNetworkInterfaceAddresses></General>"
)


def variables(chosen: Discovery, given: Mapping[str, str]) -> dict[str, str]:
    """Ours follow the user's own in `CYCLONEDDS_URI`, which is a list."""
    is_ours_to_do = chosen.is_humble and (chosen.is_local or bool(chosen.peers))
    if not (is_ours_to_do or chosen.participants > PLAIN_PARTICIPANTS):
        return {}
    general, settings = "", {}
    discovery = f"<MaxAutoParticipantIndex>{chosen.participants}</MaxAutoParticipantIndex>"
    if is_ours_to_do:
        peers = "".join(f'<Peer address="{host}"/>' for host in ("127.0.0.1", *chosen.peers))
        discovery += "<ParticipantIndex>auto</ParticipantIndex><SPDPInterval>2 s</SPDPInterval>"
        discovery += f"<Peers>{peers}</Peers>"
        general, settings = _ON_THIS_HOST if chosen.is_local else "", {"ROS_LOCALHOST_ONLY": "0"}
    text = f"<CycloneDDS><Domain>{general}<Discovery>{discovery}</Discovery></Domain></CycloneDDS>"
    theirs = given.get("CYCLONEDDS_URI", "").removesuffix(text).rstrip(",")
    return settings | {"CYCLONEDDS_URI": f"{theirs},{text}" if theirs else text}
