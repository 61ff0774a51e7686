"""The record of what happened: its database, and the figures that are derived from it."""
