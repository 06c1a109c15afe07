import { join } from 'node:path';
import { PROGRAMS, type Program } from '../check/programs.js';
import type { Files } from '../setup/plan.js';
import { lines, shellWord } from '../setup/quoting.js';
import { MAIN_SCRIPT } from './own-command.js';

export interface SystemService {
  name: Program['name'];
  user: string;
  /** The files in the folder that it reads and nobody else may. */
  secrets: string[];
  /** The folder in the folder that it writes to. */
  data?: string;
  /** A vendor's signing tool needs its user's home, its own folders under /var, and USB tokens. */
  runsVendorTool?: boolean;
}

const HARDENING = [
  'UMask=0077',
  'LimitCORE=0',
  'NoNewPrivileges=yes',
  'CapabilityBoundingSet=',
  'PrivateTmp=yes',
  'ProtectProc=invisible',
  'ProtectClock=yes',
  'ProtectControlGroups=yes',
  'ProtectHostname=yes',
  'ProtectKernelLogs=yes',
  'ProtectKernelModules=yes',
  'ProtectKernelTunables=yes',
  'RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK',
  'RestrictNamespaces=yes',
  'RestrictRealtime=yes',
  'RestrictSUIDSGID=yes',
  'LockPersonality=yes',
  'SystemCallArchitectures=native',
  'SystemCallFilter=@system-service',
  'SystemCallErrorNumber=EPERM',
  '# MemoryDenyWriteExecute would stop Node, which compiles code as it runs.',
];
// What ProtectHome and PrivateTmp hide.
const HIDDEN = /^\/(home|root|run\/user|tmp|var\/tmp)\//;

export function serviceFiles(folder: string, services: SystemService[]): Files {
  return {
    ...Object.fromEntries(services.map((each) => [unitName(each), unit(folder, each)])),
    'install-service.sh': installScript(services),
  };
}

function unitName({ name }: SystemService): string {
  return `moex-${name}.service`;
}

function unit(folder: string, { name, user, data, runsVendorTool }: SystemService): string {
  const command = [
    process.execPath,
    MAIN_SCRIPT,
    PROGRAMS[name].command,
    '--config',
    join(folder, `${name}.yaml`),
  ];
  // An installation's dependencies are in the outermost node_modules of its path, or in its own.
  const installation =
    /^.*?\/node_modules(?=\/)/.exec(MAIN_SCRIPT)?.[0] ?? join(MAIN_SCRIPT, '../../../..');
  const hidden = [folder, installation, process.execPath].filter((path) => HIDDEN.test(path));
  // ProtectClock would close every device to the tool, USB tokens included.
  const hardening = HARDENING.filter(
    (line) => !(runsVendorTool && line.startsWith('ProtectClock')),
  );
  return lines(
    `# Install it with: sudo sh install-service.sh ${name}`,
    '[Unit]',
    `Description=MOEX token broker${name === 'broker' ? '' : `: the ${name}`}`,
    'Wants=network-online.target',
    `After=network-online.target${name === 'broker' ? ' moex-signer.service' : ''}`,
    'StartLimitIntervalSec=0',
    '',
    '[Service]',
    `User=${user}`,
    `ExecStart=${command.map((word) => unitWord(word).replaceAll('$', '$$$$')).join(' ')}`,
    name !== 'sandbox' && 'ExecReload=/bin/sh -c "kill -HUP ${MAINPID}"',
    'Restart=on-failure',
    'RestartSec=5',
    '# The main process stops its own children, once the work under way is done.',
    'KillMode=mixed',
    `LogsDirectory=moex-${name}`,
    'LogsDirectoryMode=0700',
    '',
    ...(runsVendorTool
      ? [
          "# The signing tool needs its user's home, its folders under /var, and USB tokens.",
          'ProtectSystem=full',
        ]
      : ['ProtectSystem=strict', 'ProtectHome=tmpfs', 'PrivateDevices=yes']),
    ...hidden.map((path) => `BindReadOnlyPaths=${unitWord(path)}`),
    data &&
      `${HIDDEN.test(folder) ? 'BindPaths' : 'ReadWritePaths'}=${unitWord(join(folder, data))}`,
    ...hardening,
    '',
    '[Install]',
    'WantedBy=multi-user.target',
  );
}

function unitWord(word: string): string {
  const escaped = word.replaceAll('%', '%%');
  return /^[\w./%-]+$/.test(word) ? escaped : `"${escaped.replace(/["\\]/g, '\\$&')}"`;
}

function installScript(services: SystemService[]): string {
  const choice = ({ name, user, secrets, data }: SystemService): string =>
    `${name}) user=${shellWord(user)} own=${shellWord([...secrets, data ?? []].flat().join(' '))}${data ? `; mkdir -p ${data}` : ''} ;;`;
  return lines(
    '#!/bin/sh',
    '# Installs and starts one service, as a user that can read its own secrets and no others.',
    '# Run it as root, on the host of that service. It is safe to run again.',
    'set -eu',
    'cd "$(dirname "$0")"',
    'case "${1:-}" in',
    ...services.map(choice),
    `*) echo "Name the service: ${services.map(({ name }) => name).join(' or ')}." >&2; exit 2 ;;`,
    'esac',
    '',
    'id "$user" >/dev/null 2>&1 || useradd --system --no-create-home --shell /usr/sbin/nologin "$user"',
    'chown -R "$user" $own',
    'chmod a+rx .',
    'chmod a+r "$1.yaml" ./*.crt',
    'install -m 644 "moex-$1.service" /etc/systemd/system/',
    'systemctl daemon-reload',
    'systemctl enable "moex-$1.service"',
    'systemctl restart "moex-$1.service"',
    '# A restart succeeds even if the service stops a moment later.',
    'sleep 3',
    'systemctl status --no-pager "moex-$1.service"',
  );
}
