"""Watching the patrol: failover, pictures and daily totals."""
