"""Solutions by the Laplace transform: closed forms, the matrix form and Talbot's inversion."""
