"""What the sides of a claim are made of: functions, sums, integrals and limits, and their values as balls."""
