"""From the clauses of a claim to its statements."""
