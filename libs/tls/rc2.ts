/**
 * RC2 decryption (RFC 2268). Windows before Server 2019 and OpenSSL 1 wrap the certificates of a
 * PKCS#12 file in it, and Node offers it only behind a command-line flag.
 */
const PI_TABLE = Buffer.from(
  'd978f9c419ddb5ed28e9fd794aa0d89dc67e37832b76538e624c6488448bfba2' +
    '179a59f587b34f1361456d8d09817d32bd8f40eb86b77b0bf09521225c6b4e82' +
    '54d66593ce60b21c7356c014a78cf1dc1275ca1f3bbee4d1423dd430a33cb626' +
    '6fbf0eda4669075727f21d9bbc944303f811c7f690ef3ee706c3d52fc8661ed7' +
    '08e8eade8052eef784aa72ac354d6a2a961ad2715a1549744b9fd05e0418a4ec' +
    'c2e0416e0f51cbcc2491af50a1f47039997c3a8523b8b47afc02365b25559731' +
    '2d5dfa98e38a92ae05df2910676cbac9d300e6cfe19ea82c6316013f58e289a9' +
    '0d38341bab33ffb0bb480c5fb9b1cd2ec5f3db47e5a59c770aa62068fe7fc1ad',
  'hex',
);
const BLOCK_BYTES = 8;
const ROTATIONS = [1, 2, 3, 5];

/** CBC mode, with every bit of the key effective. It throws on bad padding, as Node's ciphers do. */
export function decryptRc2(key: Buffer, iv: Buffer, encrypted: Buffer): Buffer {
  const expanded = expandKey(key);
  const previous = Buffer.concat([iv, encrypted]);
  const plain = Buffer.from(encrypted);
  for (let at = 0; at < plain.length; at += BLOCK_BYTES)
    decryptBlock(plain.subarray(at, at + BLOCK_BYTES), expanded);
  plain.forEach((byte, at) => (plain[at] = byte ^ previous.readUInt8(at)));

  const padding = plain.at(-1) ?? 0;
  const isPadded = padding > 0 && plain.subarray(-padding).every((byte) => byte === padding);
  if (!isPadded) throw new Error('The padding is wrong.');
  return plain.subarray(0, -padding);
}

function expandKey(key: Buffer): Buffer {
  const bytes = Buffer.concat([key], 128);
  const at = (index: number): number => bytes.readUInt8(index);
  const pi = (value: number): number => PI_TABLE.readUInt8(value & 0xff);
  for (let i = key.length; i < 128; i++) bytes[i] = pi(at(i - 1) + at(i - key.length));
  bytes[128 - key.length] = pi(at(128 - key.length));
  for (let i = 127 - key.length; i >= 0; i--) bytes[i] = pi(at(i + 1) ^ at(i + key.length));
  return bytes;
}

function decryptBlock(block: Buffer, key: Buffer): void {
  const word = (i: number): number => block.readUInt16LE((i & 3) * 2);
  const setWord = (i: number, value: number): number => block.writeUInt16LE(value & 0xffff, i * 2);
  const keyWord = (i: number): number => key.readUInt16LE(i * 2);
  for (let round = 15; round >= 0; round--) {
    for (let i = 3; i >= 0; i--) {
      const by = ROTATIONS[i] ?? 0;
      const rotated = (word(i) >> by) | (word(i) << (16 - by));
      const mixed = (word(i - 1) & word(i - 2)) + (~word(i - 1) & word(i - 3));
      setWord(i, rotated - keyWord(round * 4 + i) - mixed);
    }
    if (round !== 11 && round !== 5) continue;
    for (let i = 3; i >= 0; i--) setWord(i, word(i) - keyWord(word(i - 1) & 63));
  }
}
