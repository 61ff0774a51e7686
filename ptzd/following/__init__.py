"""Tracking people on the ground, and choosing the shots that the patrol can spare time for. No I/O."""
