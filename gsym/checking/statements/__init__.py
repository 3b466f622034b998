"""What a claim means, however it was written: its result, its letters, its relations and its conditions."""
