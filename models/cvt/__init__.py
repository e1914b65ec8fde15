"""Multi-range hydrostatic and power-split transmissions, as tractors have them."""
