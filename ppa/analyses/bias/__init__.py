"""`ppa bias`: measure the bias of an estimator on simulated patterns."""
