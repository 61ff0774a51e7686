"""One file with all that a site needs, and putting it back."""
