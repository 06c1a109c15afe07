import { randomBytes } from 'node:crypto';
import { messageOf } from '../../text/user-error.js';
import { IV_BYTES, TAG_BYTES } from '../key-ring.js';
import type { Handle, Template } from './cryptoki.js';
import { HsmFault } from './hsm-calls.js';
import type { TokenSession } from './token-session.js';

const KEY_BYTES = 32;
const MAX_KEYS = 10_000;
const MAKE_ONE = 'Make one with "moex-token-broker store new-key --config FILE".';

/** AES-256-GCM under a token's keys. Every call blocks, so it runs in a process of its own. */
export class TokenKeys {
  /** The key that is known to encrypt. An older one may be left to decrypt only. */
  private currentLabel?: string;

  constructor(private readonly session: TokenSession) {}

  list(requiredLabel: string): string[] {
    const { ck, api, handle } = this.session;
    this.required(requiredLabel);
    this.currentLabel = requiredLabel;
    return this.find(this.fitKey()).flatMap((key) =>
      api
        .C_GetAttributeValue(handle, key, [{ type: ck.CKA_LABEL }])
        .map(({ value }) => String(value)),
    );
  }

  create(label: string): void {
    const { ck, api, handle } = this.session;
    if (this.find([this.labelled(label)]).length > 0) {
      throw new HsmFault('setup', `The token already has a key "${label}". Choose another label.`);
    }
    api.C_GenerateKey(handle, { mechanism: ck.CKM_AES_KEY_GEN }, [
      ...this.fitKey(),
      this.labelled(label),
      ...[ck.CKA_TOKEN, ck.CKA_PRIVATE, ck.CKA_ENCRYPT].map((type) => ({ type, value: true })),
      ...[ck.CKA_WRAP, ck.CKA_UNWRAP].map((type) => ({ type, value: false })),
    ]);
  }

  encrypt(label: string, plaintext: Buffer, context: string): Buffer {
    const { api, handle } = this.session;
    const iv = randomBytes(IV_BYTES);
    try {
      api.C_EncryptInit(handle, this.gcm(iv, context), this.required(label));
    } catch (error) {
      const code = messageOf(error);
      if (!/^CKR_(KEY_FUNCTION_NOT_PERMITTED|MECHANISM_)/.test(code)) throw error;
      throw new HsmFault(
        'setup',
        `The key "${label}" cannot encrypt with CKM_AES_GCM and the caller's IV (${code}). ${MAKE_ONE}`,
      );
    }
    // Room for a block more, which some modules ask for.
    const output = Buffer.alloc(plaintext.length + 2 * TAG_BYTES);
    return Buffer.concat([iv, api.C_Encrypt(handle, plaintext, output)]);
  }

  decrypt(label: string, data: Buffer, context: string): Buffer {
    const key = this.required(label);
    if (data.length <= IV_BYTES + TAG_BYTES) throw new HsmFault('broken-seal');
    try {
      return this.decryptWith(key, data, context);
    } catch {
      // Modules report a bad tag with the codes of a device fault. So see that the device works,
      // and only then blame a record that fails again.
      const probeLabel = this.currentLabel ?? label;
      const probe = this.encrypt(probeLabel, Buffer.from('probe'), 'probe');
      this.decryptWith(this.required(probeLabel), probe, 'probe');
    }
    try {
      return this.decryptWith(key, data, context);
    } catch {
      throw new HsmFault('broken-seal');
    }
  }

  private decryptWith(key: Handle, data: Buffer, context: string): Buffer {
    const { api, handle } = this.session;
    api.C_DecryptInit(handle, this.gcm(data.subarray(0, IV_BYTES), context), key);
    return api.C_Decrypt(handle, data.subarray(IV_BYTES), Buffer.alloc(data.length));
  }

  private required(label: string): Handle {
    const [key, twin] = this.find([...this.fitKey(), this.labelled(label)]);
    if (key && !twin) return key;
    if (twin)
      throw new HsmFault('setup', `Several keys are labelled "${label}". Rename all but one.`);
    throw new HsmFault(
      'setup',
      this.find([this.labelled(label)]).length > 0
        ? `The key "${label}" is extractable, or is not an AES-256 key that can decrypt. ${MAKE_ONE}`
        : `The token has no key "${label}". Check credentials.keyLabel. ${MAKE_ONE}`,
    );
  }

  private fitKey(): Template {
    const { ck } = this.session;
    return [
      { type: ck.CKA_CLASS, value: ck.CKO_SECRET_KEY },
      { type: ck.CKA_KEY_TYPE, value: ck.CKK_AES },
      { type: ck.CKA_VALUE_LEN, value: KEY_BYTES },
      { type: ck.CKA_DECRYPT, value: true },
      { type: ck.CKA_SENSITIVE, value: true },
      { type: ck.CKA_EXTRACTABLE, value: false },
    ];
  }

  private labelled(label: string): Template[number] {
    return { type: this.session.ck.CKA_LABEL, value: label };
  }

  private find(template: Template): Handle[] {
    const { api, handle } = this.session;
    api.C_FindObjectsInit(handle, template);
    try {
      return api.C_FindObjects(handle, MAX_KEYS);
    } finally {
      api.C_FindObjectsFinal(handle);
    }
  }

  private gcm(iv: Buffer, context: string): object {
    const { ck } = this.session;
    return {
      mechanism: ck.CKM_AES_GCM,
      parameter: {
        type: ck.CK_PARAMS_AES_GCM_v240,
        iv,
        ivBits: IV_BYTES * 8,
        aad: Buffer.from(context),
        tagBits: TAG_BYTES * 8,
      },
    };
  }
}
