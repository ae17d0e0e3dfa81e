import type { BenchContext, Benchmark } from './harness/benchmark.ts';
import { DATABASE, load, send, sendOk } from './harness/http.ts';
import { freeAddress, ServerProcess } from './harness/process.ts';
import { TIDEMARK_BIN } from './harness/servers.ts';

const WRITES_PER_ROUND = 10_000;
/** The first only warms up. */
const ROUNDS = 6;
const CLIENTS = 16;
const LOGIN = { u: 'admin', p: 'benchmark' };

export const benchmark: Benchmark = {
  name: 'auth',
  about: 'Writes of one point each, where a login weighs most, with authentication on and off',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const urls = [await startServer(context, false), await startServer(context, true)];
    const count = Math.ceil(WRITES_PER_ROUND * context.scale);
    const seconds = [0, 0];
    for (let round = 0; round < ROUNDS; round++) {
      const bodies = Array.from({ length: count }, (_, index) => Buffer.from(`m v=1 ${round * count + index}`));
      for (const [index, url] of urls.entries()) {
        const taken = await load([url], bodies, CLIENTS);
        if (round > 0) seconds[index] += taken;
      }
    }
    const [off, on] = seconds.map((total) => (count * (ROUNDS - 1)) / total);
    context.table([
      ['authentication', 'writes/s'],
      ['off', off.toFixed(0)],
      ['on', on.toFixed(0)],
    ]);
    context.target('rate with authentication, against without', on / off, 'at least', 0.9);
  },
};

/** Returns the URL to write to. */
async function startServer(context: BenchContext, isGuarded: boolean): Promise<string> {
  const address = await freeAddress();
  const args = [TIDEMARK_BIN, 'serve', '--data-dir', context.directory(), '--http', address];
  const env = {
    TIDEMARK_HTTP_AUTH_ENABLED: String(isGuarded),
    TIDEMARK_ADMIN_USER: LOGIN.u,
    TIDEMARK_ADMIN_PASSWORD: LOGIN.p,
  };
  await new ServerProcess(context, process.execPath, args, env).answering(`http://${address}/ready`);
  await sendOk(`http://${address}/query?${new URLSearchParams({ q: `CREATE DATABASE ${DATABASE}`, ...LOGIN })}`, '');
  const { status } = await send(`http://${address}/write?db=${DATABASE}`, 'probe v=1');
  if (status !== (isGuarded ? 401 : 204)) throw new Error(`a write without a login was answered with ${status}`);
  return `http://${address}/write?${new URLSearchParams({ db: DATABASE, ...(isGuarded ? LOGIN : {}) })}`;
}
