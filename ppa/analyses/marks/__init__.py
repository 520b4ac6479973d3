"""`ppa marks`: numbers or types that the points carry."""
