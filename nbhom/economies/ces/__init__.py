"""`Economy`: CES consumers and activities, given as arrays or in a file of format 1."""
