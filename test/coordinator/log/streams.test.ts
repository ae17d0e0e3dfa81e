import { describe, expect, onTestFinished, test } from 'vitest';
import { FileStream } from '../../../coordinator/log/file-stream.ts';
import { MemoryStream } from '../../../coordinator/log/memory-stream.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { createEntry, MAX_PROPOSAL_BYTES } from '../../../shared/metadata/log/records.ts';
import { EMPTY_STATE } from '../../../shared/metadata/state.ts';
import type { LogStream } from '../../../shared/transport/log-stream.ts';
import { JetStreamLog } from '../../../shared/transport/nats/jetstream.ts';
import { natsSettings } from '../../../shared/transport/nats/settings.ts';
import { NatsTransport } from '../../../shared/transport/nats/transport.ts';
import { testHost } from '../../support/host.ts';
import { MemoryDisk } from '../../support/memory-disk.ts';
import { startAll, testProcesses } from '../../support/processes.ts';

function record(text: string): Buffer {
  return Buffer.from(createEntry({ state: EMPTY_STATE, hash: '' }, text, []).frame);
}

async function openJetStream(args: readonly string[] = []): Promise<LogStream> {
  const servers = await testProcesses().addNats(1, args);
  await startAll(servers);
  const host = testHost();
  const transport = await NatsTransport.connect(
    host,
    { ...defaultsOf(natsSettings), urls: [servers[0].url] },
    new AbortController().signal,
  );
  onTestFinished(() => transport.close());
  return new JetStreamLog(host, transport);
}

describe.each<[string, () => Promise<LogStream>]>([
  ['in memory', async () => new MemoryStream()],
  ['in a file', () => FileStream.open(testHost({ disk: new MemoryDisk() }), '/meta/stream')],
  ['on JetStream', openJetStream],
])('a stream %s', (_, open) => {
  test('numbers its records from 1, takes the largest entry, and keeps the numbers when trimmed', async () => {
    const stream = await open();
    expect(await stream.bounds()).toEqual({ first: 1, last: 0 });
    const records = ['a', 'b', 'c'.repeat(MAX_PROPOSAL_BYTES)].map(record);
    for (const next of records) await stream.append(next);
    await stream.trim(2);
    expect(await stream.bounds()).toEqual({ first: 2, last: 3 });
    const read = await Promise.all([1, 2, 3, 4].map((sequence) => stream.read(sequence)));
    expect(read.map((bytes, index) => bytes && records[index].equals(bytes))).toEqual([
      undefined,
      true,
      true,
      undefined,
    ]);
  });
});

test('a file stream survives a power cut', async () => {
  const disk = new MemoryDisk();
  const stream = await FileStream.open(testHost({ disk }), '/meta/stream');
  for (const text of ['a', 'b']) await stream.append(record(text));
  await stream.trim(2);
  await stream.append(record('c'));
  const reopened = await FileStream.open(testHost({ disk: disk.restart('all') }), '/meta/stream');
  expect(reopened.contents).toEqual({ first: 2, records: [record('b'), record('c')] });
});

test('a NATS server without JetStream is named as the cause', async () => {
  await expect((await openJetStream(['-js=false'])).bounds()).rejects.toThrow('started without --jetstream');
});
