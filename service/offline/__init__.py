"""What is done with finished files, each with its report."""
