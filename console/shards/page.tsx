import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Cluster } from '../cluster/use-cluster.ts';
import { formatCount } from '../ui/format.ts';
import { usePages } from '../ui/pager.tsx';
import { Choice, Empty } from '../ui/parts.tsx';
import { linkTo } from '../ui/route.ts';
import { Activity } from './activity.tsx';
import { Detail, Legend } from './detail.tsx';
import { layOut, needsAttention } from './layout.ts';
import { ShardMap } from './map.tsx';

const POLICIES_PER_PAGE = 6;

export function ShardsPage({ status }: Cluster): VNode {
  const { shards, moves, nodes } = status;
  const [filter, setFilter] = useState<'All shards' | 'Not in sync'>('All shards');
  const [part, setPart] = useState('');
  const [chosen, setChosen] = useState<{ shard: number; node: number } | undefined>(undefined);
  const troubled = useMemo(() => shards.filter((shard) => needsAttention(shard, moves)), [status]);
  const maps = useMemo(() => layOut(filter === 'All shards' ? shards : troubled, moves), [status, filter]);
  const matching = maps.filter(({ database }) => database.toLowerCase().includes(part.toLowerCase()));
  const [shown, pager] = usePages(matching, POLICIES_PER_PAGE, 'Retention policies');
  const chosenShard = shards.find(({ id }) => id === chosen?.shard);
  if (shards.length === 0) return <NoShards />;
  return (
    <>
      <div class="filters">
        <Choice label="Show" options={['All shards', 'Not in sync']} chosen={filter} onChoose={setFilter} />
        <input
          type="search"
          aria-label="Filter databases"
          placeholder="Filter databases"
          value={part}
          onInput={(event) => setPart(event.currentTarget.value)}
        />
        <p class="remark">
          In sync: {formatCount(shards.length - troubled.length)} of {formatCount(shards.length)}
        </p>
      </div>
      <div class="shards">
        <div class="stack">
          <Activity {...status} />
          {shown.map((map) => (
            <ShardMap
              key={JSON.stringify([map.database, map.policy])}
              map={map}
              nodes={nodes}
              nowMs={Date.parse(status.time)}
              chosen={chosen}
              onChoose={({ shard, node }) => setChosen({ shard: shard.id, node })}
            />
          ))}
          {shown.length === 0 && (
            <div class="card">
              <Empty title={maps.length === 0 ? 'Every shard is in sync' : 'No database matches the filter'} />
            </div>
          )}
          {pager}
        </div>
        <aside class="stack" aria-label="Details">
          {chosenShard && <Detail shard={chosenShard} moves={moves} onClose={() => setChosen(undefined)} />}
          <Legend />
        </aside>
      </div>
    </>
  );
}

function NoShards(): VNode {
  return (
    <div class="card">
      <Empty title="There are no shards yet">
        <p>A shard is made when the first point is written to its span of time. Create a database, then write to it.</p>
        <a class="button" href={linkTo('explore')}>
          Open Explore
        </a>
      </Empty>
    </div>
  );
}
