"""Markets whose excess demand is a user's function: the problem behind `ExcessDemand`."""
