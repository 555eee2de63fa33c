"""What the plots and the figures of the report share."""
