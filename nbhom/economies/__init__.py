"""What a user describes: each kind of economy, with its packing and its tables in a file."""
