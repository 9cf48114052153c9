"""Twelve-lead Holters whose truth is known, for the demo and for tests."""
