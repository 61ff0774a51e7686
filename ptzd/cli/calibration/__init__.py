"""Commands that calibrate a camera, or use its calibration."""
