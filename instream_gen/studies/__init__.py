"""Studies: many runs, surveys or fits that answer one question."""
