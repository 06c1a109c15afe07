// Jest on Node 20 cannot load ES modules reliably, so SWC turns ours and these into CommonJS.
const esModulePackages = [
  '@nestjs',
  '@fastify/middie',
  '@peculiar',
  'asn1js',
  'p-limit',
  'path-to-regexp',
  'yocto-queue',
];

export default {
  roots: ['<rootDir>/apps', '<rootDir>/libs', '<rootDir>/test'],
  testMatch: ['**/*.spec.ts'],
  testPathIgnorePatterns: process.env.FAULT_SUITE === 'long' ? [] : ['\\.long\\.spec\\.ts$'],
  // Jest's default is one fewer, which on two cores is one. Most of these tests wait on other processes.
  maxWorkers: '100%',
  // A worker keeps some of every file that it has run, and slows down as its heap fills.
  workerIdleMemoryLimit: '1GB',
  testSequencer: '<rootDir>/test/support/sequencer.js',
  testTimeout: 60_000,
  testEnvironment: '<rootDir>/test/support/environment.js',
  // Jest reaches each global through a proxy, which made GOST in JavaScript three times as slow.
  sandboxInjectedGlobals: ['Math', 'Array', 'Object', 'Uint8Array', 'Int32Array', 'ArrayBuffer'],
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
