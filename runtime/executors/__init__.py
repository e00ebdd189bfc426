"""Running a checked graph: in one process, or with a process for each block."""
