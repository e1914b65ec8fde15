"""What a problem is: its variables, parameters, outputs, objectives and limits."""
