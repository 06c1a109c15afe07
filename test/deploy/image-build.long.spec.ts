import { describeUnlessMissing, describeWith, IMAGE_NODE } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import { makeBaseImages, openBuildah, STEP_LIMIT_MS, type Buildah } from './buildah.js';

jest.setTimeout(STEP_LIMIT_MS);

const BASES = ['BUILD_IMAGE=localhost/full', 'RUNTIME_IMAGE=localhost/slim'];
const scratch = new Scratch();
let buildah: Buildah;

/** Builds a target of the Dockerfile, and returns a way to run commands in it as its user. */
async function build(target: string) {
  const image = `localhost/${target}`;
  const bases = BASES.map((each) => `--build-arg=${each}`);
  await buildah(
    'build',
    '--pull-never',
    '--layers',
    ...bases,
    `--target=${target}`,
    `--tag=${image}`,
    '.',
  );
  const { config } = JSON.parse(await buildah('inspect', '--type=image', image)).OCIv1;
  const container = await buildah('from', '--pull-never', image);
  const inside = (...command: string[]) => buildah('run', container, '--', ...command);
  return { inside, entrypoint: config.Entrypoint as string[] };
}

describeWith(
  'buildah',
  'debootstrap',
  IMAGE_NODE,
)('the Dockerfile', () => {
  describeUnlessMissing(process.getuid?.() === 0 ? [] : ['root'])('on a base made here', () => {
    beforeAll(() => makeBaseImages(scratch, (buildah = openBuildah(scratch))));
    afterAll(scratch.dispose);

    test("builds the broker's image, in which the demo runs", async () => {
      const { inside, entrypoint } = await build('broker');
      expect(await inside(...entrypoint, 'demo', '--once')).toContain(
        'the sandbox API accepted it',
      );
      expect(await inside('id', '-u')).toBe('1000');
      expect(await inside('node', '-p', "require('pkcs11js').CKA_LABEL")).toBe('3');
      expect(await inside('moex-token-broker', '--help')).toContain('serve');
      await expect(inside('touch', '/app/dist/file')).rejects.toThrow('Permission denied');
      await inside('touch', '/var/lib/moex/file');
    });

    test("builds the signer's image, whose OpenSSL makes a GOST key", async () => {
      const { inside, entrypoint } = await build('signer');
      const key = ['-engine', 'gost', '-algorithm', 'gost2012_256', '-pkeyopt', 'paramset:A'];
      expect(await inside('openssl', 'genpkey', ...key)).toContain('PRIVATE KEY');
      expect(await inside(...entrypoint, 'signer', '--help')).toContain('--config');
    });
  });
});
