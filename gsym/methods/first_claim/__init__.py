"""Solutions by conditioning on the first claim, for a surplus that moves differently at each level."""
