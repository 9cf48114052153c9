"""Find and label the beats of a recording."""
