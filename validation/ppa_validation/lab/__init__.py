"""The bias lab: any estimator or test, run on patterns whose truth is known."""
