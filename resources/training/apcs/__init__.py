"""The network that says which APCs are sure."""
