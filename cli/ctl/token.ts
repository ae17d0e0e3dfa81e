import { parseDurationMs } from './arguments.ts';
import type { CtlCommand } from './command.ts';
import { signToken } from './credentials.ts';

const USUAL_LIFETIME_MS = 60_000;

export const token: CtlCommand<{ exp?: number }> = {
  name: 'token',
  description: 'print a signed JSON Web Token, without asking any server',
  details: 'Example:\n  tidemark-ctl -auth-type jwt -user admin -secret "$SECRET" token -exp 1h',
  define: (command) => command.option('--exp <duration>', 'how long it is valid (default: 1m)', parseDurationMs),
  async run({ credentials, flags }) {
    if (credentials.type !== 'jwt') throw new Error('tokens can only be created when using bearer authentication');
    const signed = await signToken(credentials, flags.exp ?? USUAL_LIFETIME_MS);
    return { json: { token: signed }, text: `${signed}\n` };
  },
};
