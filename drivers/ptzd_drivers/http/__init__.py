"""HTTP as cameras speak it."""
