import { run } from '../support/child.js';
import { startKubernetes } from '../support/kubernetes.js';
import { program } from '../support/programs.js';
import type { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { CUSTOM_KINDS } from './chart-cases.js';

const CRDS = '/apis/apiextensions.k8s.io/v1/customresourcedefinitions';
const RESTRICTED = {
  'pod-security.kubernetes.io/enforce': 'restricted',
  'pod-security.kubernetes.io/warn': 'restricted',
};

export type TestCluster = Awaited<ReturnType<typeof startCluster>>;

/** An API server to run Helm against, whose namespaces enforce the restricted Pod Security level. */
export async function startCluster(scratch: Scratch) {
  const kubernetes = await startKubernetes(scratch);
  const { request, create } = kubernetes;
  const list = async (path: string): Promise<any[]> =>
    (await request('get', path).expect(200)).body.items;

  async function createNamespace(name: string) {
    await kubernetes.createNamespace(name, RESTRICTED);
    // A controller would make it.
    await kubernetes.createServiceAccount(name, 'default');
  }

  function helm(args: string[], values = {}) {
    // A new home each time, so that Helm remembers nothing of the server's kinds.
    const env = { HOME: scratch.directory(), KUBECONFIG: kubernetes.kubeconfig };
    const input = JSON.stringify(values);
    return run(program('helm'), [...args, '-f', '-'], { env, input });
  }

  /** These accept any fields. chart.spec.ts checks the objects against the real schemas. */
  async function addCrds() {
    const schema = {
      openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true },
    };
    for (const [kind, group] of Object.entries(CUSTOM_KINDS)) {
      const plural = `${kind.toLowerCase()}s`;
      const versions = [{ name: 'v1', served: true, storage: true, schema }];
      const spec = { group, scope: 'Namespaced', names: { kind, plural }, versions };
      await create(CRDS, { metadata: { name: `${plural}.${group}` }, spec });
      await waitFor(async () => (await request('get', `/apis/${group}/v1`)).text.includes(plural));
    }
  }

  /** Creates a pod for each workload, as controllers would: only pods meet the enforced level. */
  async function createPods(namespace: string) {
    const deployments = await list(`/apis/apps/v1/namespaces/${namespace}/deployments`);
    const cronJobs = await list(`/apis/batch/v1/namespaces/${namespace}/cronjobs`);
    const pods = [];
    for (const owner of [...deployments, ...cronJobs.map(({ spec }) => spec.jobTemplate)]) {
      const { metadata, spec } = owner.spec.template;
      const pod = { metadata: { ...metadata, generateName: 'pod-' }, spec };
      pods.push(await create(`/api/v1/namespaces/${namespace}/pods`, pod));
    }
    return pods;
  }

  return { create, list, createNamespace, helm, addCrds, createPods };
}
