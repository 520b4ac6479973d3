"""`ppa simulate`: draw one pattern and save it."""
