#!/bin/sh
# Adds the ERP Studio in this folder to your applications menu. Run it again if you move the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/icons/hicolor/256x256/apps"
cp "$here/erpstudio.png" "$data/icons/hicolor/256x256/apps/"
{ grep -v '^Exec=' "$here/erpstudio.desktop"; printf 'Exec="%s/erpstudio"\n' "$here"; } > "$data/applications/erpstudio.desktop"
echo "ERP Studio is now in your applications menu."
