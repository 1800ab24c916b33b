"""Markets with CES consumers and activities: the problem behind `Economy`."""
