"""Comparing a picture with earlier ones of the same view."""
