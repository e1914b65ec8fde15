"""Finding a problem: in the catalogue, a script or a study file."""
