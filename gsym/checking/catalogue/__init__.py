"""Published results, each with its verdict."""
