"""The methods, each written once for any problem and any linear system."""
