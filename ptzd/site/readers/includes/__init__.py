"""Sections that name a file in place of their entries."""
