"""`ppa check`: judge an estimator by the whole battery."""
