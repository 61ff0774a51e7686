"""Keeping the record while the patrol runs."""
