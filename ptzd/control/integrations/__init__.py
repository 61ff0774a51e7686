"""Working with other systems on the broker."""
