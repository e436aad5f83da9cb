"""Arrays, workspaces and memory: what a reader of the method may skip. It holds no economics."""
