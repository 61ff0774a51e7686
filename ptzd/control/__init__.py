"""The daemon: its commands, the APIs that offer them, a client for those, and its life in a cluster."""
