"""From correspondences to a camera model."""
