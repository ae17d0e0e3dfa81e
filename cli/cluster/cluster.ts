import { get as getPlain } from 'node:http';
import { get as getSecure } from 'node:https';
import { isLoopback } from '../../shared/auth/exposure.ts';
import { parseAddress } from '../../shared/config/address.ts';
import { openDataDirectory } from '../../shared/data-directory/data-directory.ts';
import { SystemClock } from '../../shared/host/system/clock.ts';
import { type Flags, loadConfig } from '../config.ts';
import { Lifetime } from '../lifetime.ts';
import { Member, type MemberPlan } from './member.ts';
import { planCluster } from './plan.ts';

const POLL_MS = 100;
const PROBE_TIMEOUT_MS = 2000;

/** A trial cluster on this machine. Once it is up, any member may be killed to see the rest carry on. */
export async function runCluster(flags: Flags): Promise<void> {
  const { config } = await loadConfig('cluster', flags, process.env);
  const lifetime = new Lifetime();
  const launch = (plans: readonly MemberPlan[]): Member[] => {
    const members = plans.map((plan) => new Member(plan));
    lifetime.parts.add(async () => void (await Promise.all(members.map((member) => member.stop()))));
    return members;
  };
  await lifetime.run(async () => {
    const { path } = await openDataDirectory(config.data.dir, 'cluster');
    const first = parseAddress(config.http['bind-address']);
    const plan = await planCluster(path, first, flags.config, config.http['https-enabled'] ? 'https' : 'http', config);
    if (!config.http['auth-enabled'] && !isLoopback(first.hostname)) {
      console.error('Warning: listening beyond loopback without authentication; set [http] auth-enabled');
    }
    const members = [[plan.nats], [plan.coordinator], plan.nodes].map(launch).reverse().flat();
    console.error(`Starting a cluster in ${path}, with a log there for each process`);
    await untilReady(members, [plan.coordinator, ...plan.nodes], lifetime.signal);
    console.log(`${members.map(describe).join('\n')}\nThe cluster is ready. Ctrl-C stops it.`);
    for (const member of members) void reportExit(member, lifetime.signal);
    void Promise.all(members.map(({ exited }) => exited)).then(() => {
      if (!lifetime.signal.aborted) lifetime.fail(new Error('every process of the cluster has ended'));
    });
  });
}

async function untilReady(
  members: readonly Member[],
  servers: readonly MemberPlan[],
  signal: AbortSignal,
): Promise<void> {
  const clock = new SystemClock();
  do {
    await clock.sleep(POLL_MS, signal);
    for (const member of members) member.checkRunning();
  } while (!(await Promise.all(servers.map(isReady))).every(Boolean));
}

/** The probe goes to our own child and sends nothing secret, so its certificate need not name this address. */
function isReady({ url }: MemberPlan): Promise<boolean> {
  const get = url.startsWith('https:') ? getSecure : getPlain;
  const options = { agent: false, rejectUnauthorized: false, signal: AbortSignal.timeout(PROBE_TIMEOUT_MS) };
  return new Promise((resolve) => {
    get(`${url}/ready`, options, (reply) => resolve(reply.resume().statusCode === 200)).on('error', () =>
      resolve(false),
    );
  });
}

function describe({ plan, pid }: Member): string {
  return `${plan.name.padEnd(12)} ${plan.url.padEnd(24)} pid ${pid}`;
}

async function reportExit({ plan, exited }: Member, stopping: AbortSignal): Promise<void> {
  const ending = await exited;
  if (!stopping.aborted) console.error(`${plan.name} has ended (${ending}); see ${plan.logPath}`);
}
