"""File formats as people save them. These know nothing of a site."""
