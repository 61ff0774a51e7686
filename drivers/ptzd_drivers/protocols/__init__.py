"""The ways of talking to a camera."""
