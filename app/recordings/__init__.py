"""What is done with recorded files: inspecting, replaying, reporting and exporting."""
