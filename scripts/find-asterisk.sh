#!/usr/bin/env bash
# Prints the root folder of an Asterisk for the tests: $ASTERISK_ROOT, / if one is installed, or else a small Debian of its
# own. Debian 12 has no Asterisk, so that is unstable, or Debian 11 on a day when unstable cannot be set up.
set -euo pipefail
export PATH="$PATH:/usr/sbin"
if [ -n "${ASTERISK_ROOT:-}" ]; then echo "$ASTERISK_ROOT"; exit; fi
if [ -x /usr/sbin/asterisk ]; then echo /; exit; fi

cache="${XDG_CACHE_HOME:-$HOME/.cache}/stirgate"
for suite in sid bullseye; do
  if [ -e "$cache/$suite.ready" ]; then echo "$cache/$suite"; exit; fi
done

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
mkdir -p "$cache"
for suite in sid bullseye; do
  echo "Setting up Debian $suite with Asterisk in $cache" >&2
  "${as_root[@]}" rm -rf --one-file-system "${cache:?}/$suite"
  packages=asterisk,asterisk-modules
  [ "$suite" = sid ] || packages+=,asterisk-voicemail
  if "${as_root[@]}" debootstrap --variant=minbase --include="$packages" "$suite" "$cache/$suite" >"$cache/$suite.log" 2>&1; then
    touch "$cache/$suite.ready"
    echo "$cache/$suite"
    exit
  fi
  tail -n 5 "$cache/$suite.log" >&2
done
echo 'No Asterisk could be set up. Install one, or install debootstrap.' >&2
exit 1
