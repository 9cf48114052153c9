"""The recordings of a study, and what is known of each."""
