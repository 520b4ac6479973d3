"""Results: their wording, figures and pages, and the folders that they are saved in."""
