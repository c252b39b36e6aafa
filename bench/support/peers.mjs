import { spawnSync } from 'node:child_process';

const INSTALL = {
  rocfl: 'cargo install rocfl --version 1.7.0 --no-default-features --locked',
  restic: 'apt install restic',
  cwltool: 'pip install cwltool',
  openssl: 'apt install openssl',
  curl: 'apt install curl',
  bwrap: 'apt install bubblewrap',
  git: 'apt install git',
  dvc: 'pip install dvc',
  weed: 'micromamba install -c conda-forge seaweedfs',
  snakemake: 'pip install snakemake',
};

/** @typedef {keyof typeof INSTALL} Peer */

/** Says how to install those that are not on the PATH. @param {Peer[]} peers */
export function missingPeers(peers) {
  return [...new Set(peers)]
    .filter((peer) => spawnSync(peer, ['--help']).error)
    .map((peer) => `${peer}: ${INSTALL[peer]}`);
}
