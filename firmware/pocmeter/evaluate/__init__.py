"""What the values mean: one package for each phenomenon."""
