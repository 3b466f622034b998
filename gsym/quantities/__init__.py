"""What may be asked of a model, a file each."""
