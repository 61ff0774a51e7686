"""Why a target is unseen or late, and what would help."""
