"""What cameras truly show, worked out apart from ptzd's own geometry."""
