"""Monte Carlo, the operating-point search and the paper's experiments."""
