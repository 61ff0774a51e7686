"""Measuring and sweeping a head that cannot be sent to a position."""
