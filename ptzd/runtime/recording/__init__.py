"""Keeping the record and the picture history while the patrol runs."""
