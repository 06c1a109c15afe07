import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { toPem, type PemBlock } from '#libs/tls/pem.js';
import { readUserFile } from '#libs/text/read-file.js';
import { KEY_MISMATCH, readSigningCertificate, readSigningKey } from '../keys/key-files.js';
import type { OpensslKeySettings } from '../keys/key-settings.js';
import type { KnownError, Tool } from './tool.js';

const KNOWN_ERRORS: KnownError[] = [
  {
    pattern: /could not load the shared library|engine configuration error|no such engine/i,
    advice: 'OpenSSL cannot load the GOST engine. Install libengine-gost-openssl, or set engine.',
  },
  {
    pattern: /private key does not match|key (values|type) mismatch/i,
    advice: KEY_MISMATCH,
  },
  {
    pattern: /(could not (read|find)|unable to load).*key/i,
    advice: 'OpenSSL cannot read privateKey. Give a GOST key as PKCS#8 or PKCS#12.',
  },
];

export function opensslTool(settings: OpensslKeySettings): Tool {
  const { executable, certificate, privateKey, engine } = settings;
  return {
    executable,
    knownErrors: KNOWN_ERRORS,
    async prepare({ directory, input, output }) {
      const write = async (name: string, text: string): Promise<string> => {
        await writeFile(join(directory, name), text, { mode: 0o600 });
        return join(directory, name);
      };
      const signer = await write(
        'certificate.pem',
        pemOf(readSigningCertificate(certificate, settings)),
      );
      // The key is copied only if OpenSSL might not read it where it lies.
      const keyPem = pemOf(readSigningKey(privateKey, settings));
      const isClean = readUserFile(privateKey).toString() === keyPem;
      const key = isClean ? privateKey : await write('key.pem', keyPem);
      return {
        arguments: [
          ...['cms', '-sign', '-binary', '-outform', 'DER', '-signer', signer, '-inkey', key],
          ...['-in', input, '-out', output],
        ],
        environment: {
          OPENSSL_CONF: await write('openssl.cnf', configuration(engine !== undefined)),
          GOST_ENGINE_PATH: engine ?? '',
        },
      };
    },
  };
}

function pemOf({ label, der }: Required<PemBlock>): string {
  return toPem(label, der);
}

/** The engine's path comes from the environment, where a backslash or "$" needs no escaping. */
function configuration(hasEnginePath: boolean): string {
  return [
    'openssl_conf = init',
    'config_diagnostics = 1',
    '[init]',
    'engines = engines',
    '[engines]',
    'gost = gost',
    '[gost]',
    'engine_id = gost',
    ...(hasEnginePath ? ['dynamic_path = $ENV::GOST_ENGINE_PATH'] : []),
    'default_algorithms = ALL',
    '',
  ].join('\n');
}
