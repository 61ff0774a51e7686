"""Commands that find, examine and simulate cameras."""
