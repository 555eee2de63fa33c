"""What users pass, such as containers, labels and times, checked and turned into arrays."""
