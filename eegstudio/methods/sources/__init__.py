"""Head models, lead fields, inverse solutions and the region of interest."""
