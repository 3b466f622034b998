"""The frozen description of a surplus, and the kinds of problem that can be posed of one."""
