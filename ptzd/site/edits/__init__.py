"""What commands and the console have changed in a site, and the site that results. Nothing here does I/O."""
