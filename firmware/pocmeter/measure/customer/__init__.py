"""The customer's own part in flicker, voltage changes, unbalance and notches, at a site."""
