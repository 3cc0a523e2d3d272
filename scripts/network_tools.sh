#!/usr/bin/env bash
# The fault tests build a network out of namespaces, with ip and nft.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
command -v ip >/dev/null && command -v nft >/dev/null && exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y iproute2 nftables >/dev/null
else
    echo "gne_nodes: the tests need ip and nft: sudo apt install iproute2 nftables" >&2
    exit 1
fi
