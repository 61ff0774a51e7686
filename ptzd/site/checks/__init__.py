"""What is wrong with a site, said so that its author can mend it."""
