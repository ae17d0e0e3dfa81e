import { codeOf, messageOf } from './errors.ts';

/** What is left of an error once it has crossed to another process or thread. */
export interface ErrorDescription {
  readonly name: string;
  readonly message: string;
  readonly code: string | undefined;
}

export function describeError(error: unknown): ErrorDescription {
  return { name: error instanceof Error ? error.name : 'Error', message: messageOf(error), code: codeOf(error) };
}

/** An error that was thrown elsewhere. Its class is lost, so tell it by `name` or `code`. */
export class DescribedError extends Error {
  readonly code: string | undefined;

  constructor({ name, message, code }: ErrorDescription) {
    super(message);
    this.name = name;
    this.code = code;
  }
}
