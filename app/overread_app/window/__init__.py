"""The shell around the workspaces."""
