"""What a camera can see, and the views that show it."""
