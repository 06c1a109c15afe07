// Reads a JSON list of custom resources, and prints a JSON list of what their schemas refuse.
// A process of its own, because Jest would have to translate megabytes of ES modules.
import { json } from 'node:stream/consumers';

const CRD_PACKAGES = {
  'cert-manager.io': '@kubernetes-models/cert-manager',
  'monitoring.coreos.com': '@kubernetes-models/prometheus-operator',
};

/**
 * The validators let unknown fields pass, but they read every field that they know. So this notes
 * each field of a value in `unread`, and crosses it off when it is read.
 */
function watched(value, path, unread) {
  if (typeof value !== 'object' || value === null) return value;
  const copy = Array.isArray(value) ? [] : {};
  for (const [key, item] of Object.entries(value)) {
    unread.add(`${path}/${key}`);
    copy[key] = watched(item, `${path}/${key}`, unread);
  }
  return new Proxy(copy, {
    get(target, key) {
      unread.delete(`${path}/${String(key)}`);
      return target[key];
    },
  });
}

async function mistakesIn(manifest) {
  const { apiVersion, kind, metadata } = manifest;
  const source = CRD_PACKAGES[apiVersion.split('/')[0]];
  const Model = (await import(`${source}/${apiVersion}/${kind}`))[kind];
  const unread = new Set();
  const mistakes = [];
  try {
    Model.prototype.validate.call(watched(manifest, '', unread));
  } catch (error) {
    mistakes.push(error.message);
  }
  mistakes.push(...[...unread].map((path) => `${path} is unknown`));
  return mistakes.map((mistake) => `${kind} ${metadata.name}: ${mistake}`);
}

const mistakes = await Promise.all((await json(process.stdin)).map(mistakesIn));
console.log(JSON.stringify(mistakes.flat()));
