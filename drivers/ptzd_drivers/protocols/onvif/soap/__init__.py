"""ONVIF's messages: building, signing, sending and parsing them."""
