"""The site in force: who may change it, and what the running patrol adds to it."""
