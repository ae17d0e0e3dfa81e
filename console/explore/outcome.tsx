import type { VNode } from 'preact';
import { counted } from '../../shared/cluster/wording.ts';
import { Empty, Notice } from '../ui/parts.tsx';
import { Answer } from './answer.tsx';
import type { Outcome } from './use-runner.ts';

const UNKNOWN = 'Some of its changes may have been made. Check before you run it again.';

interface OutcomeProps {
  readonly outcome: Outcome;
  onConfirm(): void;
  onCancel(): void;
}

export function OutcomeView({ outcome, onConfirm, onCancel }: OutcomeProps): VNode {
  switch (outcome.kind) {
    case 'idle':
      return (
        <div class="card">
          <Empty title="Results appear here">
            <p>Write a query above, or open a measurement in the schema and pick a field to chart its last hour.</p>
          </Empty>
        </div>
      );
    case 'running':
      return (
        <div class="card busy" role="status">
          <Empty title="Running…" />
        </div>
      );
    case 'stopped':
      return (
        <Notice tone="info" title="You stopped the query">
          {outcome.mayHaveChanged && <p>{UNKNOWN}</p>}
        </Notice>
      );
    case 'failed':
      return (
        <Notice tone="critical" title="The query failed">
          <pre>{outcome.error}</pre>
          {outcome.mayHaveChanged && <p>{UNKNOWN}</p>}
        </Notice>
      );
    case 'held':
      return (
        <Notice tone="warning" title="This query makes changes, so none of it has run">
          <pre>{outcome.changes.join('\n')}</pre>
          <p>
            {outcome.query.database && (
              <>
                Its database is <code>{outcome.query.database}</code>.{' '}
              </>
            )}
            If it came in a link, run it only if you trust the sender.
          </p>
          <div class="actions">
            <button type="button" class="button" onClick={onCancel}>
              Cancel
            </button>
            <button type="button" class="button danger" onClick={onConfirm}>
              Make {counted(outcome.changes.length, 'change')}
            </button>
          </div>
        </Notice>
      );
    case 'answered':
      return <Answer reply={outcome.reply} elapsedMs={outcome.elapsedMs} />;
  }
}
