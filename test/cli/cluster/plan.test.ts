import { expect, it } from 'vitest';
import { withoutListeners } from '../../../cli/cluster/plan.ts';
import { loadConfig } from '../../../cli/config.ts';
import { temporaryDirectory } from '../../support/host.ts';

it('the later nodes of a trial cluster run none of the listeners, whose ports the first has', async () => {
  const flags = { dataDir: temporaryDirectory(), settings: [{ graphite: [{ enabled: true }, { enabled: true }] }] };
  const environment = {
    TIDEMARK_UDP_0_ENABLED: 'true',
    TIDEMARK_OPENTSDB_ENABLED: 'true',
    INFLUXDB_COLLECTD_ENABLED: 't',
  };
  const { config: first } = await loadConfig('node', flags, environment);
  const { config: later } = await loadConfig('node', flags, { ...environment, ...withoutListeners(first) });
  const [before, after] = [first, later].map(({ udp, graphite, collectd, opentsdb }) =>
    [...udp, ...graphite, ...collectd, ...opentsdb].map(({ enabled }) => enabled),
  );
  expect([before, after]).toEqual([Array(5).fill(true), Array(5).fill(false)]);
});
