"""A camera's RTSP or MJPEG stream: one session, for pictures and for live video."""
