import { Asn1Reader, tryReading } from './asn1-reader.js';
import { OID } from './object-ids.js';

const NAME_LABELS: Record<string, string> = {
  [OID.commonName]: 'CN',
  '2.5.4.4': 'SN',
  '2.5.4.6': 'C',
  '2.5.4.7': 'L',
  '2.5.4.8': 'ST',
  '2.5.4.9': 'STREET',
  '2.5.4.10': 'O',
  '2.5.4.11': 'OU',
  '2.5.4.12': 'T',
  '2.5.4.42': 'GN',
  '1.2.643.3.131.1.1': 'INN',
  '1.2.643.100.1': 'OGRN',
  '1.2.643.100.3': 'SNILS',
  '1.2.643.100.4': 'INNLE',
  '1.2.840.113549.1.9.1': 'E',
};

export interface CertificateSummary {
  der: Buffer;
  /** For people to read, such as `CN=Desk A, O=Example`. */
  subject: string;
  notBefore: Date;
  notAfter: Date;
}

export interface Certificate {
  summary: CertificateSummary;
  /** The two names and the serial number, each as DER. */
  subject: Buffer;
  issuer: Buffer;
  serial: Buffer;
  keyId?: Buffer;
  publicKeyInfo: Asn1Reader;
}

/** Reads an X.509 certificate of any algorithm. `undefined` if it is not one. */
export function readCertificate(der: Buffer): Certificate | undefined {
  return tryReading(der, (root) => {
    const body = root.child(0);
    // Version 1 certificates leave out the version field.
    const field = (index: number): Asn1Reader => body.child(body.tagged(0) ? index + 1 : index);
    return {
      summary: {
        der: root.encoded(),
        subject: nameText(field(4)),
        notBefore: field(3).child(0).time(),
        notAfter: field(3).child(1).time(),
      },
      subject: field(4).encoded(),
      issuer: field(2).encoded(),
      serial: field(0).encoded(),
      keyId: keyIdOf(body),
      publicKeyInfo: field(5),
    };
  });
}

function keyIdOf(body: Asn1Reader): Buffer | undefined {
  const extensions = body.tagged(3)?.child(0).children();
  const found = extensions?.find((each) => each.child(0).oid() === OID.subjectKeyIdentifier);
  return found && Asn1Reader.parse(found.child(-1).contents()).contents();
}

function nameText(name: Asn1Reader): string {
  return (
    name
      .children()
      .flatMap((part) => part.children())
      .map((attribute) => {
        const id = attribute.child(0).oid();
        const value = attribute.child(1);
        return `${NAME_LABELS[id] ?? id}=${value.text() ?? `#${value.encoded().toString('hex')}`}`;
      })
      .join(', ')
      // The name goes to terminals and logs.
      .replace(/\p{Cc}/gu, '\uFFFD')
  );
}
