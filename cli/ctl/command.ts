import type { AdminClient } from './admin-client.ts';

/** What a command found or did, in both of the forms that it can be printed in. */
export interface Report {
  readonly json: unknown;
  readonly text: string;
}

export interface CtlCommand {
  readonly name: string;
  readonly description: string;
  run(client: AdminClient): Promise<Report>;
}
