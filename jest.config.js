// Jest on Node 20 cannot load ES modules reliably, so SWC turns ours and these into CommonJS.
const esModulePackages = [
  '@nestjs',
  '@fastify/middie',
  '@peculiar',
  'agent-base',
  'asn1js',
  'cookie',
  'https-proxy-agent',
  'p-limit',
  'path-to-regexp',
  'proxy-agent-negotiate',
  'yocto-queue',
];

export default {
  roots: ['<rootDir>/apps', '<rootDir>/libs', '<rootDir>/test'],
  testMatch: ['**/*.spec.ts'],
  testTimeout: 60_000,
  reporters: ['default', '<rootDir>/test/support/not-run-reporter.js'],
  moduleNameMapper: {
    '^#libs/(.*)\\.js$': '<rootDir>/libs/$1',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  transform: {
    '\\.m?[jt]s$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
        },
        module: { type: 'commonjs' },
      },
    ],
  },
  transformIgnorePatterns: [
    `/node_modules/(?!(.*/node_modules/)?(${esModulePackages.join('|')})/)`,
  ],
};
