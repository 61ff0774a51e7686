"""Turning views into timed tours."""
