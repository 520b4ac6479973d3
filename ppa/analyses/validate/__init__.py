"""`ppa validate`: the published claims and their figures."""
