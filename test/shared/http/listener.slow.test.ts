import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { countingSeries, startApi, statement, type TestApi } from '../../node/http/support.ts';
import { eventually } from '../../support/wait.ts';

const WRITE_HEAD = 'POST /write?db=db HTTP/1.1\r\nHost: h\r\nContent-Length: 100000\r\n\r\n';

/** Sends `text`, and gives all that the server says before it closes the connection. */
function dial(api: TestApi, text: string): { socket: Socket; heard: Promise<string> } {
  const socket = connect(Number(new URL(api.url).port), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  let received = '';
  socket.on('data', (piece) => (received += piece)).write(text);
  return { socket, heard: new Promise((resolve) => socket.on('close', () => resolve(received))) };
}

async function drip(socket: Socket): Promise<void> {
  while (socket.writable) {
    socket.write('x');
    await setTimeout(10);
  }
}

test('a client that sends nothing, or never ends its headers, is cut off without a 4xx', async () => {
  const api = await startApi({ 'read-header-timeout': 50 });
  const [silent, slow] = [dial(api, ''), dial(api, 'GET /ping HTTP/1.1\r\nX-Slow: ')];
  await drip(slow.socket);
  expect([await silent.heard, await slow.heard]).toEqual(['', '']);
});

test('a body that trickles in is cut off at read-timeout', async () => {
  const api = await startApi({ 'read-timeout': 100 });
  const { socket, heard } = dial(api, WRITE_HEAD);
  await drip(socket);
  expect(await heard).toBe('');
  expect(api.writes).toEqual([]);
});

test('a body that stops is cut off, and gives up its turn to write', async () => {
  const api = await startApi({ 'stall-timeout': 100, 'max-concurrent-write-limit': 1, 'read-timeout': 0 });
  expect(await dial(api, `${WRITE_HEAD}m v=1\n`).heard).toBe('');
  expect((await api.call({ path: '/write?db=db', body: 'm v=2' })).status).toBe(204);
  expect(api.writes).toHaveLength(1);
});

test('a client that stops reading is cut off, and its query ends', async () => {
  const api = await startApi({ 'stall-timeout': 100 });
  api.onQuery = () => statement(0, countingSeries('m', 1e9));
  dial(api, 'GET /query?q=q&chunked=true HTTP/1.1\r\nHost: h\r\n\r\n').socket.pause();
  await eventually(() => api.queries[0].signal.aborted);
  await eventually(() => api.counters.reqActive === 0);
});

test('a client may wait for the server for longer than any time-out', async () => {
  const api = await startApi({ 'stall-timeout': 100, 'max-concurrent-write-limit': 1 });
  api.onWrite = () => setTimeout(250);
  const write = { path: '/write?db=db', body: 'x'.repeat(1_000_000) };
  const replies = await Promise.all([api.call(write), api.call(write)]);
  expect(replies.map(({ status }) => status)).toEqual([204, 204]);
});

test('an idle connection is closed', async () => {
  const api = await startApi({ 'idle-timeout': 1, 'stall-timeout': 0 });
  expect(await dial(api, 'GET /ping HTTP/1.1\r\nHost: h\r\n\r\n').heard).toMatch(/^HTTP\/1.1 204/);
});

test('what is not HTTP gets a 400, and headers that are too long a 431', async () => {
  const api = await startApi();
  expect(await dial(api, 'nonsense\r\n\r\n').heard).toMatch(/^HTTP\/1.1 400/);
  const { socket } = dial(api, `GET /ping HTTP/1.1\r\nX: ${'x'.repeat(1024 * 1024 + 4096)}`);
  expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 431/);
});
