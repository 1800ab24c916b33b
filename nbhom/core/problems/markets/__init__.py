"""Markets with CES consumers or a given demand, and activities."""
