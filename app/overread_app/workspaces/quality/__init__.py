"""The Quality tab: metrics, their tails, and the rules that fill the buckets."""
