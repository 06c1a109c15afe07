import { describeWith } from '../support/programs.js';
import { render } from './helm.js';

describeWith('helm')('the chart', () => {
  test('gives an issuer to a consumer, a client of the signer and the rotation job', async () => {
    const issuer = 'CN=Выпускающий УЦ, DC=bank';
    const identity = { dns: 'risk.example.org', issuer };
    const release = await render('file', {
      broker: { config: { consumers: [{ name: 'risk', identity, accounts: ['desk-a'] }] } },
      signer: { config: { clients: [{ name: 'broker', identity, keys: ['*'] }] } },
      rotation: { issuer },
    });

    const entries = [...release.config().consumers, ...release.config('signer').clients];
    expect(entries.map((each) => [each.name, each.identity.issuer])).toEqual([
      ['risk', issuer],
      ['rotation-job', issuer],
      ['broker', issuer],
    ]);
  });
});
