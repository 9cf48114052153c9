"""What needs a doctor today, in measured ECGs and in a Holter's beats."""
