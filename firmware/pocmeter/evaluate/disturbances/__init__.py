"""The customer's flicker, voltage changes, unbalance, notches, interharmonics and bands."""
