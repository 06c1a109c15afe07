import type { CryptoproKeySettings } from '../keys/key-settings.js';
import { commandTool } from './command-tool.js';
import { programExists } from './find-program.js';
import type { KnownError, Tool, ToolHost } from './tool.js';

const CHAIN_CHECK_FLAGS = { online: [], offline: ['-norev', '-nonet'], none: ['-nochain'] };

// The first match counts. None but the first two spends a PIN attempt.
const KNOWN_ERRORS: KnownError[] = [
  { pattern: /0x(20000135|8010006b)/i, advice: 'CryptoPro refused the PIN.', isPinRefusal: true },
  {
    pattern: /0x8010006c/i,
    advice: "The key carrier is locked. Ask the carrier's administrator to unlock it.",
    isPinRefusal: true,
  },
  {
    pattern: /0x2000012c/i,
    advice: "CryptoPro cannot open the certificate store. Run the signer as the store's owner.",
  },
  {
    pattern: /0x2000012d/i,
    advice: "CryptoPro finds no such certificate. Check thumbprint and the signer's user's store.",
  },
  {
    pattern: /0x2000012e/i,
    advice: 'Several certificates match the thumbprint. Remove the copies from the store.',
  },
  {
    pattern: /0x2000013[12]/i,
    advice: 'CryptoPro will not sign with this certificate. Check its dates, usage and chain.',
  },
  {
    pattern: /0x20000133/i,
    advice:
      "The certificate's chain is not verified. Install the CA's certificates and CRLs, or set chainCheck.",
  },
  {
    pattern: /0x20000136/i,
    advice: 'CryptoPro cannot reach the private key. Connect its carrier.',
  },
  { pattern: /0x20000325/i, advice: 'The CryptoPro licence has expired. Renew it.' },
  { pattern: /0x80090010/i, advice: 'The private key has expired. Get a new key and certificate.' },
  {
    pattern: /0x80090022/i,
    advice:
      'CryptoPro needs a dialogue. Connect the carrier, and set pinFile if the key has a PIN.',
  },
  {
    // Also the question itself, when nothing but the deadline ends it.
    pattern: /0x20000066|\[Y\][^\n]*\[N\][^\n]*\s*$/i,
    advice:
      "CryptoPro asked whether to go on, most likely about the certificate's chain. Install the CA's certificates and CRLs, or set chainCheck.",
  },
];

export function cryptoproTool(settings: CryptoproKeySettings, host: ToolHost): Tool {
  const { pin, chainCheck } = settings;
  const usual = [
    ...['-sign', '-detached', '-der', '-thumbprint', '{thumbprint}'],
    ...CHAIN_CHECK_FLAGS[chainCheck],
    ...(pin ? ['-pin', '{pin}'] : []),
    ...['{input}', '{output}'],
  ];
  const executable = installedName(settings.executable, host);
  const thumbprint = settings.thumbprint.replace(/[^\da-f]/gi, '');
  return {
    ...commandTool({ executable, pin, arguments: settings.arguments ?? usual }, { thumbprint }),
    knownErrors: KNOWN_ERRORS,
    timeoutAdvice:
      chainCheck === 'online'
        ? 'Its chain check stalls without a network: see chainCheck.'
        : undefined,
  };
}

/** CryptoPro's download for 64-bit Windows has a name of its own. */
function installedName(executable: string, host: ToolHost): string {
  if (executable !== 'cryptcp.exe' || programExists(executable, host)) return executable;
  return programExists('cryptcp.x64.exe', host) ? 'cryptcp.x64.exe' : executable;
}
