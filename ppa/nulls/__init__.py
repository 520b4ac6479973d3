"""From an image and its options to the null that it is compared with."""
