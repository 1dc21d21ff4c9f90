"""What surrounds the pages: menus, strips, the status bar, and keeping work safe."""
