"""What a Holter recording shows as a whole: trends, events, variability and a summary."""
