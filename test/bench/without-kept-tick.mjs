// Preloaded into the broker, it leaves keepNextTickFast with nothing to keep.
import hooks from 'node:async_hooks';
import { syncBuiltinESMExports } from 'node:module';

hooks.createHook = () => ({ enable() {}, disable() {} });
syncBuiltinESMExports();
