"""Commands that find, examine, sweep, calibrate and simulate cameras."""
