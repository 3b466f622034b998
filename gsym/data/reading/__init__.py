"""Tables and files of claims, as people save or type them."""
