"""Turning a live camera to learn about it: measuring, sweeping and calibrating. It builds on ptzd_calibration."""
