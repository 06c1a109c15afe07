/** A mistake the user can fix. Commands print its message alone, with no stack trace. */
export class UserError extends Error {
  override readonly name: string = 'UserError';
}

export function messageOf(error: unknown): string {
  return isErrorLike(error) ? error.message : String(error);
}

/** The system's code for an error, such as `ENOENT` or `ECONNREFUSED`. */
export function codeOf(error: unknown): string | undefined {
  return isErrorLike(error) && typeof error.code === 'string' ? error.code : undefined;
}

// Not `instanceof`: Node's own errors fail it inside a vm context.
function isErrorLike(value: unknown): value is { message: string; code?: unknown } {
  return typeof value === 'object' && value !== null && 'message' in value;
}
