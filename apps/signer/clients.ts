import { section, text, textList } from '#libs/config/setting.js';
import { IdentitySettings } from '#libs/tls/identity.js';

export class ClientSettings {
  @text("The client's name in audit lines.")
  name!: string;

  @section('The certificate that this client shows.', IdentitySettings)
  identity!: IdentitySettings;

  @textList('The keys it may sign with. A name that ends in * stands for all that start so.', {
    pattern: [/^[^*]*\*?$/, 'key names, with * only at the end'],
  })
  keys!: string[];
}

export function grantsKey({ keys }: ClientSettings, key: string): boolean {
  return keys.some((each) =>
    each.endsWith('*') ? key.startsWith(each.slice(0, -1)) : each === key,
  );
}
