"""How far each automatic measurement can be trusted."""
