"""Commands that write and check a site file."""
