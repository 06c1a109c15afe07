import type { Secret } from '../../config/secret.js';
import {
  number,
  path,
  secret,
  section,
  text,
  textList,
  type CrossChecked,
} from '../../config/setting.js';
import { KeyRing } from '../../credentials/key-ring.js';
import { ClientTlsSettings } from '../../tls/client-tls.js';

const ADDRESS: [RegExp, string] = [/^([\w.-]+|\[[\da-f:]+\]):\d{1,5}$/i, 'a list of host:port'];

export class RedisSettings implements CrossChecked {
  @secret('One server, as `redis://[user:password@]host:port[/db]`, or `rediss://` for TLS.', {
    optional: true,
  })
  url?: Secret;

  @textList('The Sentinels, each as `host:port`.', { optional: true, pattern: ADDRESS })
  sentinels?: string[];

  @text('The name under which the Sentinels know the master.', { optional: true })
  name?: string;

  @textList('Some nodes of a Redis Cluster, each as `host:port`.', {
    optional: true,
    pattern: ADDRESS,
  })
  cluster?: string[];

  @text('The ACL user.', { optional: true })
  username?: string;

  @secret("The ACL user's password.", { optional: true })
  password?: Secret;

  @text('The ACL user of the Sentinels.', { optional: true })
  sentinelUsername?: string;

  @secret("The Sentinels' password.", { optional: true })
  sentinelPassword?: Secret;

  @section(
    'Turns TLS on, also to the Sentinels. `{}` trusts the public roots.',
    ClientTlsSettings,
    { optional: true },
  )
  tls?: ClientTlsSettings;

  @text(
    'Starts every key and the channel name. Brokers with different stores need different ones.',
    {
      pattern: [/^[\w.:-]{1,64}$/, 'up to 64 letters, digits and "_.:-"'],
    },
  )
  keyPrefix = 'moex-broker:';

  @path(
    'Lets a replica start while the credential store is away, and serve the tokens that others renew. One Base64 32-byte key a line, the same on every replica.',
    { optional: true, read: (file) => KeyRing.read(file) },
  )
  recoveryKeyFile?: string;

  @number('The deadline of each call. Past it, the replica works without Redis.', {
    min: 0.05,
    max: 30,
  })
  timeoutSeconds = 1;

  mistakes(): [string, string][] {
    const ways = [this.url, this.sentinels?.[0], this.cluster?.[0]].filter(
      (way) => way !== undefined,
    );
    if (ways.length !== 1) return [['', 'needs exactly one of url, sentinels and cluster.']];
    if (this.sentinels && this.name === undefined) return [['name', 'is required with sentinels.']];
    const url = this.url?.reveal();
    if (url !== undefined && !(/^rediss?:\/\/[^/?#]+(\/\d*)?$/.test(url) && URL.canParse(url))) {
      return [
        [
          'url',
          'must be a URL such as redis://127.0.0.1:6379, with punctuation in a password percent-encoded.',
        ],
      ];
    }
    return [];
  }
}
