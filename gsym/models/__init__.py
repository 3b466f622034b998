"""The user's vocabulary: it checks input and poses problems, and solves nothing."""
