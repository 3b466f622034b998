"""From proofs and evidence to a verdict: on two sides, a relation, all cases of a claim, or an equation."""
