"""Finding printed markers with a live camera, and what follows from them."""
