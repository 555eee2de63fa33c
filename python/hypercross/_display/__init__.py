"""What users are shown: printed results, warnings and progress bars."""
