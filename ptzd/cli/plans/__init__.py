"""Commands that plan without moving a camera."""
