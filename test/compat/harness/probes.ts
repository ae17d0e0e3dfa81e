import { once } from 'node:events';
import { type ClientRequest, get } from 'node:http';
import { onTestFinished } from 'vitest';
import type { TidemarkProcess } from '../../support/processes.ts';

export function lines(count: number, line: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => line(index)).join('\n');
}

/** Starts a query and reads none of its reply. */
export async function stall(server: TidemarkProcess, q: string): Promise<ClientRequest> {
  const request = get(`${server.url}/query?${new URLSearchParams({ db: 'db', q })}`, { agent: false });
  onTestFinished(() => void request.destroy());
  await once(request, 'response');
  return request.on('error', () => {});
}

export async function statistic(server: TidemarkProcess, key: string): Promise<Record<string, number>> {
  return JSON.parse((await server.client.request('/debug/vars')).text)[key].values;
}
