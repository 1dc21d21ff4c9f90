"""The commands. They run the same engine as the window, and print its reports."""
