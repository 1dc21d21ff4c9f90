"""The window. It shows documents and reports, and computes nothing itself."""
