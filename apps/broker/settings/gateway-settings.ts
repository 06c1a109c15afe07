import { integer, number, type CrossChecked } from '#libs/config/setting.js';

const MIB = 1024 * 1024;

export class GatewaySettings implements CrossChecked {
  @integer('The largest request body. A larger one is 413.', { min: 1024, max: 1024 * MIB })
  bodyBytes = 10 * MIB;

  @integer('The bytes of all request bodies that a replica holds at once. More is 503.', {
    min: 1024,
  })
  bufferBytes = 128 * MIB;

  @number('How long MOEX may take to start its reply, and how long a reply may stand still.', {
    min: 0.1,
    max: 3600,
  })
  timeoutSeconds = 60;

  @number(
    'How long after a call that changes something a connection to MOEX is kept ready for the next.',
    { min: 0 },
  )
  keepWarmSeconds = 900;

  mistakes(): [string, string][] {
    return this.bufferBytes < this.bodyBytes
      ? [['bufferBytes', 'is less than bodyBytes, so the largest body would never fit. Raise it.']]
      : [];
  }
}
