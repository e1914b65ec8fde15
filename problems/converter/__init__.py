"""Double-flow torque converter transmissions."""
