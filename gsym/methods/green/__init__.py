"""Green's measure: where claims find the surplus until ruin. A file for each kind of route to it."""
