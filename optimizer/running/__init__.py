"""The steps of a run: checking the model, reading start designs, searching, recording, and importing results."""
