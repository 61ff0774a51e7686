"""What a site is, once read: frozen and validated."""
