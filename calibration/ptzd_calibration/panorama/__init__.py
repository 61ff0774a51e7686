"""One picture of all that a camera sees, in true pan and tilt."""
