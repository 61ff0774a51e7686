"""Telling where a head points from its picture alone."""
