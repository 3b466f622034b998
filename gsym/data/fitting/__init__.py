"""Laws fitted to claims by maximum likelihood."""
