"""Keeping the picture history while the patrol runs."""
