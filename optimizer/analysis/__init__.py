"""What follows from a run's designs, without its model."""
