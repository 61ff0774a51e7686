"""Watching the patrol: failover, outside moves and sweeps."""
