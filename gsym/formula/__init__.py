"""The result object, the bodies that it delegates to, and its printed forms."""
