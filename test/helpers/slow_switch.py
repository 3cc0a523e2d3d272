"""An Ethernet switch that delays each frame, for kernels without netem.

Arguments: ports, delay and jitter in seconds. With `checksums`, it prepares a host for it instead.
"""

import array
import fcntl
import heapq
import random
import select
import socket
import struct
import sys
import time

EVERY_PROTOCOL, SIOCETHTOOL, ETHTOOL_STXCSUM = socket.htons(3), 0x8946, 0x17

if sys.argv[1] == "checksums":
    # A veth leaves checksums to the receiver, which a copied frame does not tell.
    setting = array.array("I", [ETHTOOL_STXCSUM, 0])
    fcntl.ioctl(
        socket.socket(), SIOCETHTOOL, struct.pack("16sP16x", b"eth0", setting.buffer_info()[0])
    )
    sys.exit()

ports = [
    socket.socket(socket.AF_PACKET, socket.SOCK_RAW, EVERY_PROTOCOL)
    for _ in range(int(sys.argv[1]))
]
for index, port in enumerate(ports):
    port.bind((f"port{index}", 0))
delay, jitter = map(float, sys.argv[2:])
rng, queue, owners, end = random.Random(0), [], {}, time.monotonic() + 1200
while (now := time.monotonic()) < end:
    while queue and queue[0][0] <= now:
        _, target, frame = heapq.heappop(queue)
        ports[target].send(frame)
    for port in select.select(ports, [], [], queue[0][0] - now if queue else 1)[0]:
        frame, (_, _, kind, *_) = port.recvfrom(65536)
        if kind != socket.PACKET_OUTGOING:
            owners[frame[6:12]] = source = ports.index(port)
            for target in (
                {owners[frame[:6]]} if frame[:6] in owners else set(range(len(ports))) - {source}
            ):
                heapq.heappush(
                    queue, (time.monotonic() + delay + rng.uniform(0, jitter), target, frame)
                )
