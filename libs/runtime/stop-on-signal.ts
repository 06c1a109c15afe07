import { closeStandardStreams, printError } from '../telemetry/output/standard-streams.js';
import { messageOf } from '../text/user-error.js';

// Inside the 10 s that container runtimes allow before SIGKILL.
const STOP_WITHIN_MS = 9000;
const PRINT_WITHIN_MS = 500;

/** On SIGTERM or SIGINT, stops a service and ends the process, whether or not stopping finishes. */
export function stopOnSignal(stop: () => Promise<void>): void {
  let stopping = false;
  const onSignal = (): void => {
    if (stopping) return;
    stopping = true;
    setTimeout(giveUp, STOP_WITHIN_MS, `it took more than ${STOP_WITHIN_MS / 1000} s`);
    stop().then(
      () => exit(0),
      (error: unknown) => giveUp(messageOf(error)),
    );
  };
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
}

function giveUp(cause: string): void {
  printError(`The shutdown did not finish: ${cause}.`);
  setTimeout(() => process.exit(1), PRINT_WITHIN_MS);
  exit(1);
}

function exit(code: number): void {
  void closeStandardStreams().then(() => process.exit(code));
}
