"""Users' files: tables, claims, and laws fitted to them."""
