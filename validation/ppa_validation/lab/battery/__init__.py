"""The battery of `check_estimator`. It judges by brute force, and runs none of the estimators."""
