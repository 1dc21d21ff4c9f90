"""In place of PyInstaller's own hook, which takes every plugin, and with them the libraries that they need."""

import re

from PyInstaller.utils.hooks.qt import add_qt6_dependencies

# Screens with no desktop, touch devices, image formats that we never show, and a theme that would bring in GTK.
UNUSED = re.compile(
    r"egl|linuxfb|vnc|vkkhr|direct2d|evdev|tuio|virtualkeyboard|gtk3|xcbglintegrations|q(pdf|tga|tiff|wbmp|webp)\."
)

hiddenimports, binaries, datas = add_qt6_dependencies(__file__)
binaries = [
    (source, folder) for source, folder in binaries if not UNUSED.search(source.rpartition("PySide6")[2])
]
