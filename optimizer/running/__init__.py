"""The jobs that tie the layers together: solving, resuming and comparing."""
