import { Agent, request } from 'node:https';
import { text } from 'node:stream/consumers';
import { TLSSocket } from 'node:tls';
import { stringify } from 'yaml';
import { startSigner } from '../../apps/signer/signer.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { standInHome } from '../fakes/signing-tool/stand-in-home.js';
import { capturedLog } from '../support/captured-log.js';
import type { Scratch } from '../support/scratch.js';
import { TOKEN } from './signatures.js';

export const FILE_KEY = { backend: 'javascript', certificate: 'gost.crt', privateKey: 'gost.key' };
export const BROKER = { name: 'broker', identity: { dns: 'broker.internal' }, keys: ['desk-*'] };

/** A signer's files and PKI, and callers of it. */
export async function signerRig(scratch: Scratch) {
  const home = await standInHome(scratch);
  const ca = await CertificateAuthority.create('Test CA');
  const renewServerCertificate = async () => {
    const { cert, key, serial } = await ca.issue({ commonName: 'signer', ip: ['127.0.0.1'] });
    home.write('signer.crt', cert);
    home.write('signer.key', key);
    return serial;
  };
  await renewServerCertificate();
  const broker = await ca.issue({ commonName: 'broker', dns: ['broker.internal'] });
  const brokerTls = {
    cert: home.write('broker.crt', broker.cert),
    key: home.write('broker.key', broker.key),
    ca: home.write('ca.crt', ca.cert),
  };

  const configure = (changes = {}) =>
    home.write(
      'signer.yaml',
      stringify({
        listen: { port: 0 },
        ops: { port: 0 },
        tls: { cert: 'signer.crt', key: 'signer.key', clientCa: 'ca.crt' },
        keys: { 'desk-a': FILE_KEY, treasury: FILE_KEY },
        clients: [BROKER],
        ...changes,
      }),
    );

  const start = async (changes = {}, variables = {}) => {
    const log = capturedLog();
    const audit: any[] = [];
    const signer = await startSigner(configure(changes), {
      logger: log.logger,
      auditOutput: (line) => void audit.push(JSON.parse(line)),
      environment: { ...home.environment, ...variables },
    });
    scratch.defer(() => signer.close());
    const ops = (path: string) => fetch(`${signer.opsUrl}${path}`);
    return { ...signer, log, audit, ops, metrics: async () => (await ops('/metrics')).text() };
  };

  /** Posts to a signer, over one connection that stays open. */
  const connect = (url: string, { cert, key }: { cert?: string; key?: string } = broker) => {
    const agent = new Agent({ cert, key, ca: ca.cert, keepAlive: true });
    scratch.defer(() => agent.destroy());
    return (changes: object | string = {}) => post(agent, url, changes);
  };
  return { ...home, ca, broker, brokerTls, renewServerCertificate, configure, start, connect };
}

function post(agent: Agent, url: string, changes: object | string) {
  const usual = { key: 'desk-a', content: TOKEN.toString('base64') };
  const headers = { 'content-type': 'application/json', 'x-request-id': 'renewal-1' };
  return new Promise<any>((resolve, reject) => {
    const outgoing = request(`${url}/v1/sign`, { method: 'POST', agent, headers }, (reply) => {
      const { socket } = reply;
      const facts = {
        status: reply.statusCode,
        reused: outgoing.reusedSocket,
        serverSerial: socket instanceof TLSSocket && socket.getPeerCertificate().serialNumber,
      };
      text(reply).then((body) => resolve({ ...JSON.parse(body), ...facts }), reject);
    });
    outgoing.on('error', reject);
    outgoing.end(typeof changes === 'string' ? changes : JSON.stringify({ ...usual, ...changes }));
  });
}
