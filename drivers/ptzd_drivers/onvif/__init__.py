"""ONVIF Profile S and T cameras."""
