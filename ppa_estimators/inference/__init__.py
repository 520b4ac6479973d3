"""Monte Carlo tests."""
