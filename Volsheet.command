#!/bin/sh
# Finder opens a .command file in Terminal, which shows the first set-up.
exec sh "$(dirname "$0")/Volsheet.sh" "$@"
