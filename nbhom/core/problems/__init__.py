"""What the methods ask of any problem, and what all economies share."""
