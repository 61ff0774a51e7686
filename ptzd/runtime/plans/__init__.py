"""Keeping a plan in force."""
