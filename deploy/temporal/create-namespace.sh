#!/bin/sh
# Waits for Temporal, and makes the namespace and its search attributes unless they are there.
set -u

attributes=''
for name in Kind Phase State WaitsFor Object User App Task Pipeline; do
  attributes="$attributes --name Wharf$name --type Keyword"
done

for _ in $(seq 60); do
  if temporal operator namespace describe --namespace "$TEMPORAL_NAMESPACE" > /dev/null; then
    # A new namespace takes some seconds to be known everywhere.
    temporal operator search-attribute create --namespace "$TEMPORAL_NAMESPACE" $attributes && exit 0
  else
    temporal operator namespace create --namespace "$TEMPORAL_NAMESPACE" --retention 30d
  fi
  sleep 2
done
# Datawharf works without the attributes.
temporal operator namespace describe --namespace "$TEMPORAL_NAMESPACE" > /dev/null
