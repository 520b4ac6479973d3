"""Results: their wording, figures and pages."""
