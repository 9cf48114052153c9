"""The manifest, the protocol, and the steps that join the analysis rooms to a project."""
