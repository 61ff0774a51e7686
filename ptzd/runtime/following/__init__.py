"""Following people while the patrol runs: from detections to detours, and a record of each visitor."""
