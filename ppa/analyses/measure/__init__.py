"""`ppa measure`: test the intensity in each labelled cell of an image."""
