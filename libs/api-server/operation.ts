import type { Problem } from './problem.js';

/** A JSON Schema. One with a `title` becomes a named component of the OpenAPI document. */
export type Schema = Record<string, unknown>;

export interface Content {
  /** Default: `application/json`. */
  type?: string;
  schema: Schema;
  example?: string;
}

/** How a route words its errors, the server's own refusals included. */
export interface ErrorFormat extends Content {
  type: string;
  render(problem: Problem): { body: object; headers?: Record<string, string> };
}

/** What a route needs and what it does. Authorization and OpenAPI both read this one declaration. */
export interface Operation<Permission extends string = string> {
  id: string;
  permission: Permission;
  summary: string;
  description?: string;
  /** Query and header parameters. Path parameters come from the route's URL. */
  parameters?: { name: string; in: 'query' | 'header'; description: string; schema: Schema }[];
  body?: Content & { optional?: boolean };
  /** By status, or `default`. Text alone describes an error. Those that any route gives are implied. */
  replies: Record<string, string | ({ description: string } & Partial<Content>)>;
  /** Headers that its replies may have. */
  replyHeaders?: Record<string, { description: string; schema: Schema }>;
  /** Default: problem documents. */
  errors?: ErrorFormat;
}

export interface Route {
  method: string;
  url: string;
  operation: Operation;
}
