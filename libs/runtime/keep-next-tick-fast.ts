import { createHook } from 'node:async_hooks';

const keptAlive: object[] = [];

/**
 * A full collection that finds no pending tick drops the hidden class of ticks, and V8 then builds
 * each on its slow path, several times a request. One tick kept for good prevents that.
 */
export function keepNextTickFast(): void {
  const hook = createHook({ init: (_id, _type, _trigger, tick) => void keptAlive.push(tick) });
  hook.enable();
  process.nextTick(() => undefined);
  hook.disable();
}
