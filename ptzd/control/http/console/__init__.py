"""What the console's page reads. Whatever it changes goes through the commands."""

from ptzd.control.http.console.routes import console_routes

__all__ = ["console_routes"]
