/** A configured or built-in limit was exceeded. The message names the setting, the value and the limit. */
export class LimitError extends Error {
  override readonly name = 'LimitError';

  constructor(setting: string, limit: number | bigint, value: number | bigint) {
    super(`${setting} limit exceeded: (${value}/${limit})`);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function stackOf(error: unknown): string | undefined {
  return error instanceof Error ? error.stack : undefined;
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Whether the operating system raised it, on this thread or another. */
export function isSystemError(error: unknown): boolean {
  return /^E[A-Z]+$/.test(codeOf(error) ?? '');
}
