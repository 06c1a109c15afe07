import { mkdirSync, mkdtempSync, readdirSync, renameSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import type { Scratch } from '../support/scratch.js';
import type { Release } from './helm.js';

type Files = Record<string, string | Buffer>;

/** What a cluster holds beside the release. */
export interface Cluster {
  /** Plays cert-manager. */
  ca: CertificateAuthority;
  secrets: Record<string, Files>;
  configMaps: Record<string, Files>;
  /** What init containers leave, by the volume's name. */
  emptyDirs: Record<string, Files>;
  serviceAccountToken: string;
}

export async function tlsSecret(ca: CertificateAuthority, dns: string[]) {
  const { cert, key } = await ca.issue({ commonName: dns[0]!, dns });
  return { 'tls.crt': cert, 'tls.key': key, 'ca.crt': ca.cert };
}

/**
 * Lays out a pod's mounts under a temporary root. A path in its arguments, variables and
 * configuration is moved under that root only if it lies in a mount: any other stays missing.
 */
export async function layOutPod(
  scratch: Scratch,
  cluster: Cluster,
  release: Release,
  part: string,
) {
  const root = scratch.directory();
  const { containers, volumes } = release.pod(part).spec;
  const [container] = containers;
  const mounts = container.volumeMounts.map(({ mountPath }: any) => mountPath).join('|');
  const moved = (text: string) =>
    text.replace(new RegExp(`(?<=^|[ =])(${mounts})/`, 'g'), `${root}$&`);

  const filesOf = async (volume: any, from: Release): Promise<Files | undefined> => {
    const { name, secret, configMap, projected } = volume;
    if (projected) {
      return { [projected.sources[0].serviceAccountToken.path]: cluster.serviceAccountToken };
    }
    if (secret) {
      const asked = from.all('Certificate').find((it) => it.spec.secretName === secret.secretName);
      return asked
        ? tlsSecret(cluster.ca, asked.spec.dnsNames)
        : cluster.secrets[secret.secretName];
    }
    if (!configMap) return cluster.emptyDirs[name] ?? {};
    const own = from.all('ConfigMap').find(({ metadata }) => metadata.name === configMap.name);
    if (!own) return cluster.configMaps[configMap.name];
    return Object.fromEntries(Object.entries<string>(own.data).map(([k, v]) => [k, moved(v)]));
  };

  /** Also what the kubelet does to a running pod after an upgrade. */
  const sync = async (from: Release) => {
    for (const { name, mountPath } of container.volumeMounts) {
      const volume = volumes.find((each: any) => each.name === name);
      const files = await filesOf(volume, from);
      if (!files) throw new Error(`The cluster lacks ${JSON.stringify(volume)}.`);
      project(join(root, mountPath), files);
    }
  };
  await sync(release);

  const env = (container.env ?? []).map(({ name, value }: any) => [name, moved(value)]);
  return {
    container,
    args: container.args.map(moved) as string[],
    env: { ...Object.fromEntries(env), TMPDIR: moved('/tmp/') },
    sync,
  };
}

/** As the kubelet writes a volume: each file is a link through `..data`, which is swapped whole. */
function project(folder: string, files: Files) {
  mkdirSync(folder, { recursive: true });
  if (Object.keys(files).length === 0) return;
  const version = mkdtempSync(join(folder, '..version'));
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(version, name), content, { mode: 0o440 });
    if (!readdirSync(folder).includes(name)) symlinkSync(join('..data', name), join(folder, name));
  }
  symlinkSync(basename(version), join(folder, '..next'));
  renameSync(join(folder, '..next'), join(folder, '..data'));
}
