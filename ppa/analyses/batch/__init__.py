"""`ppa batch`: a whole study, of many images in one group or several."""
