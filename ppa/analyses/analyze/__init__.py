"""`ppa analyze`: test a pattern, or a pair of them, against randomness."""
