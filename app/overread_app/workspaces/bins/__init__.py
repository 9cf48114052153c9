"""The RR bins tab."""
