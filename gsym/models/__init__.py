"""The insurers that a user builds. They check input and describe a surplus, and solve nothing."""
