import { devNull } from 'node:os';
import { parse, parseAllDocuments } from 'yaml';
import { run } from '../support/child.js';
import { program } from '../support/programs.js';

export const CHART = 'helm/moex-token-broker';
export type Example = 'vault' | 'file' | 'hsm';

/** Runs Helm on an example's values, with `changes` over them. It is given no cluster. */
export function helm(args: string[], example?: Example, changes = {}) {
  const values = [...(example ? ['-f', `${CHART}/examples/${example}.yaml`] : []), '-f', '-'];
  return run(program('helm'), [...args, '--namespace', 'clearing', ...values], {
    input: JSON.stringify(changes),
    env: { ...process.env, KUBECONFIG: devNull },
  });
}

export function template(example?: Example, changes = {}, release = 'moex-token-broker') {
  return helm(['template', release, CHART, '--kube-version', '1.35.0'], example, changes);
}

export async function render(example: Example, changes = {}, release?: string) {
  const { code, stdout, stderr } = await template(example, changes, release);
  if (code !== 0) throw new Error(stderr);
  const manifests = parseAllDocuments(stdout, { version: '1.1' }).map((document) => {
    if (document.errors[0]) throw document.errors[0];
    return document.toJS();
  });
  return new Release(manifests.filter(Boolean));
}

export class Release {
  constructor(readonly manifests: any[]) {}

  all(kind: string) {
    return this.manifests.filter((each) => each.kind === kind);
  }

  get(kind: string, part = 'broker') {
    const isOfPart = ({ metadata }: any) => metadata.labels['app.kubernetes.io/component'] === part;
    return this.all(kind).find(isOfPart);
  }

  /** A pod template. */
  pod(part = 'broker') {
    const owner = this.get('Deployment', part) ?? this.get('CronJob', part).spec.jobTemplate;
    return owner.spec.template;
  }

  config(part = 'broker') {
    const file = `${part}.yaml`;
    return parse(this.all('ConfigMap').find(({ data }) => file in data).data[file]);
  }
}
