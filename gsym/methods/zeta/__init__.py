"""ζ(x) = ∫ w(x, y) p(x + y) dy: what a claim costs when it finds the surplus at x."""
