"""The parts of the answer on one image, some of which a study shares."""
