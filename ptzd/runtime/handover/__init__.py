"""What a successor on another machine needs beyond what a restart does."""
