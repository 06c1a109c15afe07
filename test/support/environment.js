import { TestEnvironment } from 'jest-environment-node';

/** Node's environment, which also prints under a failure what failure-report.ts has gathered. */
export default class ReportingEnvironment extends TestEnvironment {
  #sections = new Set();
  /** A test may fail after it has stopped a replica, so these are kept until the test ends. */
  #closed = [];

  async setup() {
    await super.setup();
    this.global.failureReport = {
      add: (section) => {
        this.#sections.add(section);
        return () => this.#closed.push(section);
      },
    };
  }

  handleTestEvent({ name, test }) {
    if (name === 'test_done' && test.errors.length > 0 && this.#sections.size > 0) {
      const report = new Error([...this.#sections].map((section) => section()).join('\n\n'));
      report.stack = report.message;
      test.errors.push(report);
    }
    if (name === 'test_start')
      for (const section of this.#closed.splice(0)) this.#sections.delete(section);
  }
}
