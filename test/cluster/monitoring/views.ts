/** One node's statistics as each view gives them, brought to one shape. */
import type { Statistic, StatisticTags, StatisticValues } from '../../../shared/stats/registry.ts';
import type { AnswerSeries, Client } from '../../support/client.ts';

export async function fromDebugVars(client: Client): Promise<Statistic[]> {
  const members = Object.values<Statistic>(JSON.parse((await client.request('/debug/vars')).text));
  return members.filter(({ name }) => name !== undefined);
}

export async function fromShowStats(client: Client): Promise<Statistic[]> {
  return (await client.query('SHOW STATS')).map(toStatistic);
}

/** The latest points of the node `nodeId`, as `reader` finds them. */
export async function fromHistory(reader: Client, nodeId: number, name: string): Promise<Statistic[]> {
  const query = `SELECT * FROM "${name}" WHERE nodeID = '${nodeId}' GROUP BY * ORDER BY time DESC LIMIT 1`;
  return (await reader.query(query, '_internal')).map(toStatistic);
}

/** One for each sample. A metric's help says which field it is. */
export async function fromMetrics(client: Client): Promise<Statistic[]> {
  const statistics: Statistic[] = [];
  let [field, name] = ['', ''];
  for (const line of (await client.request('/metrics')).text.trimEnd().split('\n')) {
    const help = /^# HELP \w+ (\S+) of the statistic (\w+)/.exec(line);
    if (help) [, field, name] = help;
    if (line.startsWith('#')) continue;
    const tags = Object.fromEntries(Array.from(line.matchAll(/(\w+)="([^"]*)"/g), ([, key, value]) => [key, value]));
    statistics.push({ name, tags, values: { [field]: Number(line.split(' ').at(-1)) } });
  }
  return statistics;
}

/** Each field's sum over the statistics of this name that have these tags. */
export function total(statistics: readonly Statistic[], name: string, tags: StatisticTags = {}): StatisticValues {
  const sums: Record<string, number> = {};
  for (const statistic of statistics) {
    if (statistic.name !== name || Object.keys(tags).some((key) => statistic.tags[key] !== tags[key])) continue;
    for (const [field, value] of Object.entries(statistic.values)) sums[field] = (sums[field] ?? 0) + value;
  }
  return sums;
}

function toStatistic({ name = '', tags = {}, columns, values = [] }: AnswerSeries): Statistic {
  return { name, tags, values: Object.fromEntries(columns.map((column, index) => [column, Number(values[0][index])])) };
}
