"""What a localisation microscope does to K and g."""
