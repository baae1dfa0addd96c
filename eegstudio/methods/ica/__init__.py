"""Independent component analysis, and the evidence by which components are sorted."""
