"""A solution in files: fields for other programs, JSON, CSV and the report."""
