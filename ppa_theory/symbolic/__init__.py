"""What SymPy derives, and the code that is written from it."""
