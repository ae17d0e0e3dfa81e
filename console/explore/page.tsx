import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Query } from '../api/query.ts';
import { Icon } from '../ui/icon.tsx';
import { linkTo, readRoute, recordRoute, route } from '../ui/route.ts';
import { useStore } from '../ui/store.ts';
import { EDITOR_ID, Editor } from './editor.tsx';
import { addToHistory, clearHistory, loadHistory } from './history.ts';
import { OutcomeView } from './outcome.tsx';
import { ShareButton } from './share.tsx';
import { Sidebar } from './sidebar.tsx';
import { useListing } from './use-listing.ts';
import { useRunner } from './use-runner.ts';

export function ExplorePage(): VNode {
  const [draft, setDraft] = useState<Query>({ database: '', text: '' });
  const [history, setHistory] = useState(loadHistory);
  const [revision, setRevision] = useState(0);
  const runner = useRunner();
  const databases = useListing('', 'SHOW DATABASES', revision);
  const names = databases.rows?.map(([name]) => name) ?? [];
  const database = draft.database || (names.find((name) => name !== '_internal') ?? names[0] ?? '');
  const query = { database, text: draft.text };
  const isRunning = runner.outcome.kind === 'running';

  async function run(picked: Query): Promise<void> {
    setDraft(picked);
    if (picked.text.trim() === '' || !(await runner.run(picked))) return;
    setHistory(addToHistory(picked));
    if (readRoute().page === 'explore') recordRoute(linkFor(picked));
  }

  async function confirm(): Promise<void> {
    document.getElementById(EDITOR_ID)?.focus();
    await runner.confirm();
    setRevision((last) => last + 1);
  }

  function edit(edited: Query): void {
    setDraft(edited);
    // The confirmation is for the query as it was.
    if (runner.outcome.kind === 'held') runner.reset();
  }

  useEffect(() => {
    const { page, parameters } = readRoute();
    if (page !== 'explore') return;
    if (databases.rows !== undefined || databases.error !== undefined) setRevision((last) => last + 1);
    const linked = { database: parameters.get('db') ?? '', text: parameters.get('q') ?? '' };
    if (linked.database === '' && linked.text === '') return;
    setDraft(linked);
    if (linked.text.trim() === '') runner.reset();
    else void runner.run(linked);
  }, [useStore(route)]);

  return (
    <div class="explore">
      <div class="card composer">
        <Editor text={draft.text} onEdit={(text) => edit({ ...draft, text })} onRun={() => run(query)} />
        <div class="toolbar">
          <label>
            <span class="wide-only">Database</span>
            <select
              aria-label="Database"
              value={database}
              onChange={(event) => edit({ ...draft, database: event.currentTarget.value })}
            >
              {(names.includes(database) ? names : [database, ...names]).map((name) => (
                <option key={name} value={name}>
                  {name || 'none'}
                </option>
              ))}
            </select>
          </label>
          <span class="wide-only hint">
            <kbd>{navigator.userAgent.includes('Mac') ? '⌘' : 'Ctrl'}</kbd> <kbd>Enter</kbd> runs
          </span>
          <ShareButton link={linkFor(query)} />
          <button type="button" class="button primary" onClick={() => (isRunning ? runner.stop() : run(query))}>
            <Icon name={isRunning ? 'stop' : 'play'} />
            {isRunning ? 'Stop' : 'Run'}
          </button>
        </div>
      </div>
      <Sidebar
        databases={databases}
        database={database}
        revision={revision}
        history={history}
        onPick={run}
        onClearHistory={() => setHistory(clearHistory())}
      />
      <div class="stack outcome">
        <OutcomeView outcome={runner.outcome} onConfirm={confirm} onCancel={() => edit(draft)} />
      </div>
    </div>
  );
}

function linkFor({ database, text }: Query): string {
  return linkTo('explore', { db: database, q: text });
}
