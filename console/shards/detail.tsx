import type { VNode } from 'preact';
import type { CopyReport, MoveReport, RepairState, ShardReport } from '../../shared/cluster/report.ts';
import { formatBytes } from '../../shared/cluster/wording.ts';
import { formatTime } from '../ui/format.ts';
import { Card } from '../ui/parts.tsx';
import { type Look, placementsOf } from './layout.ts';
import { Chip, LOOKS } from './looks.tsx';

export const REPAIR_WORDS: Readonly<Record<RepairState, string>> = {
  queued: 'repair is queued',
  running: 'repair is running',
  waiting: 'repair waits for another owner',
  missing: 'missing, and auto-repair-missing is off',
  lost: 'no other copy to repair from',
};

interface DetailProps {
  readonly shard: ShardReport;
  readonly moves: readonly MoveReport[];
  onClose(): void;
}

export function Detail({ shard, moves, onClose }: DetailProps): VNode {
  const close = (
    <button type="button" class="button" onClick={onClose}>
      Close
    </button>
  );
  return (
    <Card title={`Shard ${shard.id}`} aside={close}>
      <dl>
        <dt>Policy</dt>
        <dd>
          {shard.database} / {shard.policy}
        </dd>
        <dt>Group</dt>
        <dd>{shard.group}</dd>
        <dt>From</dt>
        <dd>{formatTime(Date.parse(shard.start))} UTC</dd>
        <dt>Until</dt>
        <dd>{formatTime(Date.parse(shard.end))} UTC</dd>
        <dt>Copies</dt>
        <dd>
          {shard.copies.length} of {shard.wantedCopies} wanted
        </dd>
      </dl>
      <ul class="copies">
        {placementsOf(shard, moves).map(({ node, look }) => (
          <li key={node}>
            <b>Node {node}</b>
            <Chip look={look}>{LOOKS[look].label}</Chip>
            <small>{describe(shard.copies.find((copy) => copy.node === node))}</small>
          </li>
        ))}
      </ul>
    </Card>
  );
}

function describe(copy: CopyReport | undefined): string {
  if (copy === undefined) return 'not an owner';
  const { stored, reason, repair } = copy;
  const size = stored && `${formatBytes(stored.sizeBytes)}, ${stored.isHot ? 'hot' : 'cold'}`;
  return [size, reason, repair && REPAIR_WORDS[repair]].filter(Boolean).join(' · ');
}

export function Legend(): VNode {
  return (
    <Card title="Key">
      <ul class="key">
        {(Object.keys(LOOKS) as Look[]).map((look) => (
          <li key={look}>
            <Chip look={look}>{LOOKS[look].label}</Chip>
          </li>
        ))}
      </ul>
      <p class="remark">
        Each chip is one copy of a shard. Choose one for its details; the arrow keys move among them.
      </p>
    </Card>
  );
}
