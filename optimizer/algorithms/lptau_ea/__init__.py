"""Drawbar's own search: a pool of parents, and the breeding of new points from it."""
