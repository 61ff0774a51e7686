"""The process that plans, so that no move waits for it."""
