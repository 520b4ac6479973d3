"""`ppa power`: the chance of finding an effect, and how much data that takes."""
