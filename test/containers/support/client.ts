import { type Answer, Client } from '../../support/client.ts';

/** A published port accepts connections whether or not anything is behind it, and a request there may hang. */
const PROBE_TIMEOUT_MS = 5000;
const REQUEST_TIMEOUT_MS = 60_000;

export interface Login {
  readonly user: string;
  readonly password: string;
}

/** A client of a published port. It keeps no connection, which would go silent when the container changes networks. */
export class ContainerClient extends Client {
  constructor(
    url: string,
    readonly login?: Login,
  ) {
    super(url);
  }

  override request(path: string, parameters = {}, init?: RequestInit): Promise<Answer> {
    const login = this.login && { u: this.login.user, p: this.login.password };
    const signal = AbortSignal.timeout(REQUEST_TIMEOUT_MS);
    return super.request(path, { ...parameters, ...login }, { signal, headers: { Connection: 'close' }, ...init });
  }
}

export async function expectToPass(probeUrl: string): Promise<void> {
  const response = await fetch(probeUrl, {
    signal: AbortSignal.timeout(PROBE_TIMEOUT_MS),
    headers: { Connection: 'close' },
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${probeUrl} answered ${response.status}: ${text}`);
}
