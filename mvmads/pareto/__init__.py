"""Several goals: the archive of the front, scalarizations, hypervolume, and the descents along the front."""
