import { METHODS } from 'node:http';
import { pathSegments } from './path-segments.js';
import { matchesPattern } from './wildcard.js';

/** One entry of a consumer's `calls`, such as `GET /reports/*`. */
export class CallRule {
  /** A `*` that ends the rule also stands for any deeper path. */
  private readonly coversDeeper: boolean;

  private constructor(
    private readonly method: string,
    private readonly patterns: string[],
  ) {
    this.coversDeeper = patterns.at(-1)?.endsWith('*') ?? false;
  }

  /** The rule, or what is wrong with it. */
  static parse(text: string): CallRule | string {
    const [method = '', path = '', ...rest] = text.trim().split(/\s+/);
    if (!path.startsWith('/') || rest.length > 0) {
      return 'must be one method and one path under moex.apiUrl, such as "GET /reports/*".';
    }
    if (method !== '*' && !METHODS.includes(method)) {
      return 'must start with one HTTP method in capitals, or with * for any.';
    }
    if (path.startsWith('/v1/gateway/')) {
      return "has the gateway's own prefix. Write only what follows /v1/gateway/ACCOUNT.";
    }
    if (path.includes('?')) return 'has a query, which rules do not look at. Remove it.';
    // Letters beyond ASCII may be written as they are, but callers send them escaped.
    const patterns = pathSegments(path.replace(/[\p{L}\p{M}\p{N}№]+/gu, encodeURIComponent));
    if (!patterns || /\*\*|%2a/i.test(path)) {
      return 'has a path that no call could match. Write plain names between single slashes, with one * for any characters.';
    }
    return new CallRule(method, patterns);
  }

  /** `segments` come from `pathSegments`. */
  allows(method: string, segments: string[]): boolean {
    const { patterns } = this;
    if (this.method !== '*' && this.method !== method) return false;
    if (segments.length > patterns.length && !this.coversDeeper) return false;
    return patterns.every((pattern, index) => {
      const segment = segments[index] ?? (index === 0 ? '' : undefined);
      // Many servers take "/reports/" for "/reports", which "/reports/*" does not cover.
      return segment ? matchesPattern(pattern, segment) : segment === pattern;
    });
  }
}
