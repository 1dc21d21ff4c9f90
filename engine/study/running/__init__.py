"""Running a study's tasks, on this computer or a cluster."""
