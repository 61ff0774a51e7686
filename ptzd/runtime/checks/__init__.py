"""Checking by the picture that each stop shows what it should."""
