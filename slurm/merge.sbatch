#!/usr/bin/env bash
# Joins the shards of a map: merge.sbatch FOLDER SHARDS, as submit.sh calls it.
#SBATCH --job-name=beamslider-merge
#SBATCH --time=00:30:00
#SBATCH --requeue
#SBATCH --kill-on-invalid-dep=yes
set -euo pipefail
folder=$1 shards=$2

parts=()
for ((index = 0; index < shards; index++)); do parts+=("$folder/shard-$index"); done
exec "${BEAMSLIDER:-beamslider}" merge "${parts[@]}" -o "$folder/merged"
