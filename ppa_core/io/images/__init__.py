"""Images and volumes, read plane by plane with their calibration."""
