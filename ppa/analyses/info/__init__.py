"""`ppa info`: what a file is understood to hold."""
