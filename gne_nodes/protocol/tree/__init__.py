"""The spanning tree: sweeps, the lease, and news that spreads along all links."""
