import type { VNode } from 'preact';
import type { NodeReport } from '../../shared/cluster/report.ts';
import { counted, formatBytes } from '../../shared/cluster/wording.ts';
import { sum } from '../cluster/samples.ts';
import { formatTime } from '../ui/format.ts';
import { usePages } from '../ui/pager.tsx';
import { Card, Table } from '../ui/parts.tsx';
import { followArrowKey } from './arrow-keys.ts';
import type { Group, Placement, PolicyMap } from './layout.ts';
import { Chip, LOOKS } from './looks.tsx';

const GROUPS_PER_PAGE = 9;
const DAY_MS = 86_400_000;

interface MapProps {
  readonly map: PolicyMap;
  readonly nodes: readonly NodeReport[];
  readonly nowMs: number;
  readonly chosen: { readonly shard: number; readonly node: number } | undefined;
  onChoose(placement: Placement): void;
}

/** One retention policy: a column for each shard group, a row for each node, and a chip for each copy. */
export function ShardMap({ map, nodes, nowMs, chosen, onChoose }: MapProps): VNode {
  const [groups, pager] = usePages(map.groups, GROUPS_PER_PAGE, 'Shard groups', 'last');
  const title = `${map.database} / ${map.policy}`;
  const bytes = sum(map.shards.flatMap(({ copies }) => copies.map(({ stored }) => stored?.sizeBytes ?? 0)));
  const copies = counted(map.shards[0].wantedCopies, 'copy', 'copies');
  const placements = groups.flatMap((group) => group.placements);
  // The map is one stop for Tab, and the arrow keys move within it.
  const tabStop =
    placements.find(({ shard, node }) => shard.id === chosen?.shard && node === chosen.node) ?? placements[0];
  const isNow = ({ startMs, endMs }: Group): boolean => startMs <= nowMs && nowMs < endMs;

  const buttonFor = (placement: Placement): VNode => (
    <button
      key={placement.shard.id}
      type="button"
      tabIndex={placement === tabStop ? 0 : -1}
      aria-label={`Shard ${placement.shard.id} on node ${placement.node}: ${LOOKS[placement.look].label}`}
      aria-current={placement.shard.id === chosen?.shard}
      onFocus={() => onChoose(placement)}
      onClick={() => onChoose(placement)}
      onKeyDown={followArrowKey}
    >
      <Chip look={placement.look}>{placement.shard.id}</Chip>
    </button>
  );

  return (
    <Card title={title} aside={`${counted(map.shards.length, 'shard')} · ${copies} wanted · ${formatBytes(bytes)}`}>
      <div class="shard-map">
        <Table title={title}>
          <thead>
            <tr>
              <td>From (UTC)</td>
              {groups.map((group) => (
                <th key={group.id} scope="col" class={isNow(group) ? 'now' : undefined}>
                  {formatTime(group.startMs, 'day')}
                  <small>{captionOf(group, isNow(group))}</small>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {nodes.map(({ id, labels }) => (
              <tr key={id}>
                <th scope="row">
                  <b>Node {id}</b>
                  <small>{labels.zone}</small>
                </th>
                {groups.map((group) => (
                  <td key={group.id} class={isNow(group) ? 'now' : undefined}>
                    <div>{group.placements.filter(({ node }) => node === id).map(buttonFor)}</div>
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </Table>
      </div>
      {pager}
    </Card>
  );
}

function captionOf({ startMs, endMs }: Group, isNow: boolean): string {
  const isWholeDays = startMs % DAY_MS === 0 && endMs % DAY_MS === 0;
  const span = isWholeDays ? counted((endMs - startMs) / DAY_MS, 'day') : formatTime(startMs, 'minute').slice(-5);
  return isNow ? `${span} · now` : span;
}
