/** The cluster's JetStream stream, as a real NATS server describes it. */
import { connect, type StreamInfo } from 'nats';
import { expect } from 'vitest';
import type { NatsProcess } from './processes.ts';
import { eventually } from './wait.ts';

export async function streamOn({ url }: NatsProcess): Promise<StreamInfo> {
  const connection = await connect({ servers: url });
  try {
    return await (await connection.jetstreamManager()).streams.info('tidemark-default-metadata');
  } finally {
    await connection.close();
  }
}

/** Until its leader has two followers that are up to date, the loss of a server may cost the stream its quorum. */
export function untilStreamIsWhole(server: NatsProcess): Promise<void> {
  return eventually(async () =>
    expect((await streamOn(server)).cluster?.replicas).toMatchObject([{ current: true }, { current: true }]),
  );
}
