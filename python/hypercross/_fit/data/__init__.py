"""Where the rows are, and what one pass over them tells."""
