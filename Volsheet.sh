#!/bin/sh
# Starts Volsheet from this copy of its source, on Linux. Volsheet.command does the same on macOS.
here=$(cd "$(dirname "$0")" && pwd) || exit 1

new_enough() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }
is_set_up() (cd "$here" && .venv/bin/python -m resources.bootstrap 2>/dev/null)
wait_for_reader() { [ -t 0 ] && printf '\nPress Enter to close. / Tekan Enter untuk menutup. ' && read -r _; exit 1; }

is_set_up && exec "$here/.venv/bin/python" "$here/main.py" "$@"

# A double-click gives no terminal, and the set-up needs one to show its progress.
if [ ! -t 2 ] && [ -z "$VOLSHEET_IN_TERMINAL" ] && [ -n "$DISPLAY$WAYLAND_DISPLAY" ]; then
    export VOLSHEET_IN_TERMINAL=1
    for terminal in 'gnome-terminal --' 'ptyxis --' 'konsole -e' 'xfce4-terminal -x' 'x-terminal-emulator -e' 'xterm -e'; do
        command -v "${terminal% *}" >/dev/null && exec $terminal sh "$here/Volsheet.sh" "$@"
    done
fi

# The newest Python may lack some packages, so it is tried last. On an Intel Mac, 3.14 lacks some too.
for python in python3.13 python3.14 python3.12 python3.11 python3 python; do
    if new_enough "$python"; then
        "$python" "$here/main.py" "$@" && exit
        wait_for_reader
    fi
done
found=$(python3 --version 2>/dev/null)
echo "Volsheet needs Python 3.11 or later. This computer has ${found:-no Python}." >&2
echo "Install it from python.org or your system's software centre, and start Volsheet again." >&2
echo "Volsheet memerlukan Python 3.11 atau lebih baru. Pasang dari python.org, lalu jalankan Volsheet lagi." >&2
wait_for_reader
