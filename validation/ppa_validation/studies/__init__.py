"""One short script for each study: parameters, run, claims, figures. Copy one to start."""
