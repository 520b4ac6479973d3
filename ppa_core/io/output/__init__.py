"""Writing results, so that a file appears whole and no file of the user is harmed."""
