import type { Clock } from '../runtime/clock.js';
import type { Logger } from '../telemetry/logger.js';
import { callbackOutput, type LineOutput } from '../telemetry/output/line-output.js';
import { LineQueue } from '../telemetry/output/line-queue.js';
import { standardOutput } from '../telemetry/output/standard-streams.js';
import type { TargetState } from '../telemetry/output/writer-messages.js';
import { WriterProcess } from '../telemetry/output/writer-process.js';
import { UserError } from '../text/user-error.js';
import type { AuditSettings } from './audit-settings.js';
import { AuditTrail } from './audit-trail.js';
import { ChainKey, headFileBeside, headOf, type Head } from './line-format.js';

const DISK_ANSWERS_WITHIN_MS = 2000;
// These mean a wrong setting. Any other, such as a full disk, must not keep tokens from being served.
const MISTAKES = [
  'ENOENT',
  'ENOTDIR',
  'EISDIR',
  'EACCES',
  'EPERM',
  'EROFS',
  'ELOOP',
  'ENAMETOOLONG',
];

/** Takes one line, in place of standard output. */
export type AuditSink = (line: string) => void;

/** Opens the trail where the settings say, to go on from the last line of the process before. */
export async function openAuditTrail(
  settings: AuditSettings,
  { logger, clock, output }: { logger: Logger; clock?: Clock; output?: AuditSink },
): Promise<AuditTrail> {
  const key = settings.key && new ChainKey(settings.key.reveal());
  const options = { clock, key, required: settings.required };
  const file = settings.file === '/dev/stdout' ? undefined : settings.file;
  const headFile = settings.headFile ?? (file && headFileBeside(file));
  const stream = (): LineOutput => (output ? callbackOutput(output) : standardOutput());
  if (headFile === undefined) return new AuditTrail({ ...options, output: shared(stream()) });

  const writer = new WriterProcess({ file, lastLineFile: headFile });
  const state = await writer.inspect(DISK_ANSWERS_WITHIN_MS);
  const mistake = state && mistakeIn(settings, state);
  if (mistake) {
    await writer.close();
    throw new UserError(mistake);
  }
  if (!state) logger.error('the audit disk does not answer; this chain is not tied to the last');
  const queue = new LineQueue(writer);
  const previous = state && lastHead(state);
  if (!file) return new AuditTrail({ ...options, previous, output: shared(stream(), queue) });

  const fragment = state?.tail.slice(state.tail.lastIndexOf('\n') + 1);
  queue.endsMidLine = Boolean(fragment);
  return new AuditTrail({ ...options, previous, fragment, output: queue, fallback: logger });
}

function mistakeIn({ file, headFile }: AuditSettings, state: TargetState): string | undefined {
  const { fileError = '', lastLineError = '' } = state;
  if (file && MISTAKES.includes(fileError))
    return `audit.file: cannot write ${file} (${fileError}). Check its folder.`;
  // Without the default one, the end of the audit file serves.
  if (headFile && MISTAKES.includes(lastLineError))
    return `audit.headFile: cannot write ${headFile} (${lastLineError}). Check its folder.`;
  return undefined;
}

/** The head file outlasts rotation and a cut tail, but a crash can leave it one write behind. */
function lastHead({ tail, lastLine }: TargetState): Head | undefined {
  const kept = headOf(lastLine);
  const last = tail.split('\n').map(headOf).findLast(Boolean);
  return last && last.seq > (kept?.seq ?? 0) ? last : kept;
}

/** An output that the log still needs after the trail has closed. Written lines go to `headCopy` too. */
function shared(stream: LineOutput, headCopy?: LineOutput): LineOutput {
  return {
    write: (line, onWritten) =>
      stream.write(line, (failure) => {
        if (!failure) headCopy?.write(line, () => undefined);
        onWritten(failure);
      }),
    expedite: () => stream.expedite(),
    get delayMs() {
      return stream.delayMs;
    },
    get isFull() {
      return stream.isFull;
    },
    flush: () => stream.flush(),
    async close() {
      if (!headCopy) return;
      await stream.flush();
      await headCopy.close();
    },
  };
}
