import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Query } from '../api/query.ts';
import { Choice } from '../ui/parts.tsx';
import { Schema } from './schema.tsx';
import type { Listing } from './use-listing.ts';

interface SidebarProps {
  readonly databases: Listing;
  readonly database: string;
  readonly revision: number;
  readonly history: readonly Query[];
  onPick(query: Query): void;
  onClearHistory(): void;
}

export function Sidebar(props: SidebarProps): VNode {
  const { databases, database, revision, onPick } = props;
  const [tab, setTab] = useState<'Schema' | 'History'>('Schema');
  return (
    <aside class="card sidebar" aria-label="Schema and history">
      <Choice label="Show" options={['Schema', 'History']} chosen={tab} onChoose={setTab} />
      <div class="pane" hidden={tab !== 'Schema'}>
        {database === '' ? (
          <NoDatabase {...databases} />
        ) : (
          <Schema
            key={database}
            database={database}
            revision={revision}
            onPick={(text) => onPick({ database, text })}
          />
        )}
      </div>
      <div class="pane" hidden={tab !== 'History'}>
        <History {...props} />
      </div>
    </aside>
  );
}

function NoDatabase({ rows, error }: Listing): VNode {
  if (error !== undefined) return <p class="remark failure">Databases could not be listed: {error}</p>;
  if (rows === undefined) return <p class="remark">Loading…</p>;
  return (
    <p class="remark">
      There is no database that you can read. An admin makes one with <code>CREATE DATABASE name</code>.
    </p>
  );
}

function History({ history, onPick, onClearHistory }: SidebarProps): VNode {
  if (history.length === 0) {
    return <p class="remark">Queries that you run are kept here, in this browser. Those that make changes are not.</p>;
  }
  return (
    <>
      <ol class="history">
        {history.map((query) => (
          <li key={JSON.stringify(query)}>
            <button type="button" onClick={() => onPick(query)}>
              <code>{query.text}</code>
              <small>{query.database}</small>
            </button>
          </li>
        ))}
      </ol>
      <button type="button" class="button" onClick={onClearHistory}>
        Clear history
      </button>
    </>
  );
}
