"""`ExcessDemand`: an economy whose demand is a function of the user."""
