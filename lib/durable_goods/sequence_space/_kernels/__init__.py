"""Grids and workspaces: what a reader of the method may skip."""
