"""Reading pictures: markers, matches, panoramas, and where in a panorama a picture lies."""
