"""One registry, and a file or a folder for each way of solving."""
