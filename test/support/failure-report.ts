const LOG_LINES = 25;
const REPLIES = 5;

type Section = () => string;

/** Adds a section to the report that environment.js prints under a failed test. */
export function reportOnFailure(section: Section) {
  const { failureReport } = globalThis as { failureReport?: { add(section: Section): () => void } };
  // The benchmark runs outside Jest.
  return failureReport?.add(section) ?? (() => undefined);
}

/** What a replica last refused, and the end of its log. */
export class ReplicaReport {
  private readonly refusals: string[] = [];

  constructor(
    private readonly url: string,
    private readonly output: () => string,
  ) {}

  noteReply(request: string, { status, text }: { status: number; text?: string }) {
    if (status < 400) return;
    this.refusals.push(`${new Date().toISOString()} ${request} got ${status} ${text ?? ''}`);
    this.refusals.splice(0, this.refusals.length - REPLIES);
  }

  readonly section = () => {
    const lines = this.output().trimEnd().split('\n');
    // An audit line for each read would crowd out the rest.
    const log = lines.filter((line) => !line.includes('"stream":"audit"')).slice(-LOG_LINES);
    return [
      `Last error replies of the replica at ${this.url}:`,
      ...(this.refusals.length > 0 ? this.refusals : ['none']),
      'The end of its log:',
      ...log.map((line) => line.slice(0, 500)),
    ].join('\n');
  };
}
