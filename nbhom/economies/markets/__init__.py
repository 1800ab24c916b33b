"""What `Economy` and `ExcessDemand` have in common: markets and activities."""
