/** The direction of imports, as ESLint configuration. */
import { noCircle } from './no-circle.js';

const only = (files, ...patterns) => ({
  files,
  ignores: ['**/*.spec.ts'],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});
const layers = (...names) => ({
  regex: `^\\.\\.?/(.*/)?(${names.join('|')})/`,
  message: 'Imports run one way: api and ops, then core, then settings, then libs.',
});
const noHttp = {
  regex: '^(fastify|prom-client|node:https?|#libs/(api-server/|telemetry/metrics))',
  message: 'The core speaks no HTTP and names no metric. Throw its own error, or emit an event.',
};
const entryPoint = {
  regex: '/broker/(?!index\\.js$)',
  message: 'Other apps use the broker through its index.ts.',
};

export const importRules = [
  only(['apps/{cli,signer,sandbox}/**/*.ts'], entryPoint),
  only(['apps/broker/api/**/*.ts'], layers('ops')),
  only(['apps/broker/ops/**/*.ts'], layers('api')),
  only(['apps/broker/core/**/*.ts'], layers('api', 'ops'), noHttp),
  only(['apps/broker/settings/**/*.ts'], layers('api', 'ops', 'core')),
  only(
    ['libs/**/*.ts'],
    { group: ['**/apps/**'], message: 'Libs never import apps.' },
    { group: ['@nestjs/*'], message: 'Libs know nothing of NestJS.' },
  ),
  {
    files: ['{apps,libs,scripts}/**/*.ts'],
    plugins: { imports: { rules: { 'no-circle': noCircle } } },
    rules: { 'imports/no-circle': 'error' },
  },
];
