/** Frames fields as FIX does, with their length and checksum. Each character stands for one byte. */
function fixMessage(...fields: string[]) {
  const body = fields.map((field) => `${field}\x01`).join('');
  const bytes = Buffer.from(`8=FIXT.1.1\x019=${body.length}\x01${body}`, 'latin1');
  const checksum = bytes.reduce((sum, byte) => sum + byte, 0) % 256;
  return Buffer.concat([bytes, Buffer.from(`10=${String(checksum).padStart(3, '0')}\x01`)]);
}

const EVERY_BYTE = String.fromCharCode(...Array(256).keys());

export const FIX_HEARTBEAT = fixMessage('35=0');

/** Its text is "Сделка №7", which is not valid UTF-8, and its raw data has every byte. */
export const FIX_IN_WINDOWS_1251 = fixMessage(
  '35=AE',
  '58=\xd1\xe4\xe5\xeb\xea\xe0 \xb97\r\n',
  '95=256',
  `96=${EVERY_BYTE}`,
);
