"""What capacitor banks will do to the supply and to a measured customer."""
