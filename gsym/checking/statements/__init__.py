"""What a claim means: its letters, its result and its relations."""
