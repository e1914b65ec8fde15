"""Pumps, motors and gear losses, which the hydromechanical and the multi-range transmissions share."""
