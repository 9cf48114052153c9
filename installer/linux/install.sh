#!/bin/sh
# Add this folder's Overread to this user's menu and ~/.local/bin. Keep the folder where it is.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$HOME/.local/bin" "$data/applications" "$data/icons/hicolor/512x512/apps"
ln -sf "$here/overread" "$HOME/.local/bin/overread"
cp "$here/overread.png" "$data/icons/hicolor/512x512/apps/"
{
    grep -v '^Exec=' "$here/overread.desktop"
    printf 'Exec="%s" %%F\n' "$HOME/.local/bin/overread"
} > "$data/applications/overread.desktop"
echo "Overread is in your applications menu, and its command is $HOME/.local/bin/overread."
