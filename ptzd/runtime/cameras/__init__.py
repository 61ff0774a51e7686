"""Driving the cameras: a task for each, and the orders that it is under."""
