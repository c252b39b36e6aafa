#!/bin/sh
# Chromium without the processes that it starts ahead of need, and for its toolbar and address bar, which no test sees.
# Only the last --disable-features counts, and so these are added to Playwright's own.
unused=SpareRendererForSitePerProcess,PreloadTopChromeWebUI,InitialWebUI,WebUIReloadButton
unused=$unused,WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup

for argument; do
  shift
  case $argument in --disable-features=*) argument=$argument,$unused ;; esac
  set -- "$@" "$argument"
done
exec chromium "$@"
