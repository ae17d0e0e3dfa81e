import { type IntervalHistogram, monitorEventLoopDelay, PerformanceObserver } from 'node:perf_hooks';
import type { StatisticValues, StatsRegistry } from '../../stats/registry.ts';

/** How often the event loop is probed. A longer stall is always seen, but each probe wakes an idle process. */
const PROBE_INTERVAL_MS = 50;
/** Delays are reported for this period and the one before, so a scrape at least this often misses no stall. */
const PERIOD_MS = 30_000;

/** Offers the `runtime` statistic for as long as the process lives, and does not keep it alive. */
export function registerRuntimeStatistics(stats: StatsRegistry): void {
  const readCollections = watchCollections();
  const readDelays = watchEventLoop();
  stats.register('runtime', {}, () => {
    const { user, system } = process.cpuUsage();
    return {
      ...heapValues(),
      ...readCollections(),
      ...readDelays(),
      eventLoopBusyNs: Math.round(performance.eventLoopUtilization().active * 1e6),
      cpuUserNs: user * 1000,
      cpuSystemNs: system * 1000,
      uptimeNs: Math.round(process.uptime() * 1e9),
    };
  });
}

/** Under Go's names. Buffers count as heap, as they would there. */
function heapValues(): StatisticValues {
  const { rss, heapTotal, heapUsed, external } = process.memoryUsage();
  return {
    Alloc: heapUsed + external,
    HeapAlloc: heapUsed + external,
    HeapInUse: heapUsed + external,
    HeapIdle: heapTotal - heapUsed,
    HeapSys: heapTotal + external,
    Sys: rss,
  };
}

function watchCollections(): () => StatisticValues {
  const counters = { NumGC: 0, PauseTotalNs: 0 };
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) {
      counters.NumGC++;
      counters.PauseTotalNs += Math.round(duration * 1e6);
    }
  }).observe({ type: 'gc' });
  return () => counters;
}

function watchEventLoop(): () => StatisticValues {
  const histogram = monitorEventLoopDelay({ resolution: PROBE_INTERVAL_MS });
  histogram.enable();
  let previous = delaysOf(histogram);
  setInterval(() => {
    previous = delaysOf(histogram);
    histogram.reset();
  }, PERIOD_MS).unref();
  return () =>
    Object.fromEntries(
      Object.entries(delaysOf(histogram)).map(([field, ns]) => [field, Math.max(ns, previous[field])]),
    );
}

/** The histogram holds the times between probes, of which only the excess is delay. */
function delaysOf(histogram: IntervalHistogram): StatisticValues {
  const excessNs = (gapNs: number): number => Math.max(0, gapNs - PROBE_INTERVAL_MS * 1e6);
  return {
    eventLoopDelayP50Ns: excessNs(histogram.percentile(50)),
    eventLoopDelayP99Ns: excessNs(histogram.percentile(99)),
    eventLoopDelayMaxNs: excessNs(histogram.max),
  };
}
