"""What an insurer may do, a file each. A strategy describes a surplus, and solves nothing."""
