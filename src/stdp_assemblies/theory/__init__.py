"""The equations. Nothing here imports the simulation. Times are in s, rates in Hz."""
