"""Functions held on Chebyshev panels, and the integral operators and equations on them."""
