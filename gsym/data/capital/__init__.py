"""From claims to a capital figure with an interval."""
