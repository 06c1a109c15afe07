// Preloaded into the broker, it leaves every read to the router.
import 'reflect-metadata';
import { ApiServer } from '../../dist/libs/api-server/api-server.js';

ApiServer.prototype.addShortcut = () => undefined;
