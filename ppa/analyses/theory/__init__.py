"""`ppa theory`: print what is derived for a model."""
