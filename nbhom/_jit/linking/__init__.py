"""Making object files of entry points, and finding, keeping and loading them."""
