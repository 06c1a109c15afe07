import type { Secret } from '#libs/config/secret.js';
import type { Clock } from '#libs/runtime/clock.js';

/** Where programs run. */
export interface ToolHost {
  directory: string;
  environment: NodeJS.ProcessEnv;
  clock: Clock;
}

/** One signature's private folder, and the files in it. */
export interface Workspace {
  directory: string;
  input: string;
  output: string;
  /** For a program that writes its messages to a file. */
  log: string;
}

export interface Invocation {
  arguments: string[];
  environment?: Record<string, string>;
  /** The signature comes on standard output, and not in the output file. */
  printsSignature?: boolean;
}

export interface KnownError {
  pattern: RegExp;
  advice: string;
  isPinRefusal?: boolean;
}

/** What differs between one signing program and another. */
export interface Tool {
  executable: string;
  pin?: Secret;
  knownErrors: KnownError[];
  /** For a program whose exit codes are unknown: its output alone tells success. */
  ignoresExitCode?: boolean;
  /** The usual reason why this program hangs. */
  timeoutAdvice?: string;
  prepare(workspace: Workspace, pin?: string): Invocation | Promise<Invocation>;
}
