"""D-Link's pan-tilt cameras, none of which reports where it really is."""
