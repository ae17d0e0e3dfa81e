import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { session, signOut } from './api/session.ts';
import { HealthBadge, Live } from './cluster/live.tsx';
import { type Cluster, type Polling, useCluster, type Watch } from './cluster/use-cluster.ts';
import { EDITOR_ID } from './explore/editor.tsx';
import { ExplorePage } from './explore/page.tsx';
import { OverviewPage } from './overview/page.tsx';
import { ReplicationPage } from './replication/page.tsx';
import { ShardsPage } from './shards/page.tsx';
import { Icon } from './ui/icon.tsx';
import { linkTo, route } from './ui/route.ts';
import { SignIn } from './ui/sign-in.tsx';
import { useStore } from './ui/store.ts';
import { switchTheme, theme } from './ui/theme.ts';

interface Page extends Polling {
  readonly name: string;
  readonly title: string;
  /** Absent for Explore, which needs no report on the cluster. */
  readonly view?: (cluster: Cluster) => VNode;
}

const PAGES: readonly Page[] = [
  { name: 'overview', title: 'Overview', view: OverviewPage, shards: 'troubled', intervalMs: 2000 },
  { name: 'shards', title: 'Shards', view: ShardsPage, shards: 'all', intervalMs: 5000 },
  { name: 'replication', title: 'Replication', view: ReplicationPage, shards: 'troubled', intervalMs: 2000 },
  { name: 'explore', title: 'Explore', shards: 'troubled', intervalMs: 10_000 },
];

export function App(): VNode {
  const current = useStore(session);
  if (current.kind === 'signedOut') return <SignIn wasRefused={current.wasRefused} />;
  return <Shell user={current.kind === 'signedIn' ? current.user : undefined} />;
}

function Shell({ user }: { readonly user: string | undefined }): VNode {
  const wanted = useStore(route).page;
  const page = PAGES.find(({ name }) => name === wanted) ?? PAGES[0];
  const watch = useCluster(page);
  const main = useRef<HTMLElement>(null);
  // Once opened, Explore stays mounted, so that a draft and its result are still there on return.
  const hasExplored = useRef(false);
  hasExplored.current ||= page.view === undefined;
  useEffect(() => {
    document.title = `${page.title} · Tidemark`;
  }, [page]);
  useEffect(() => {
    addEventListener('keydown', followShortcut);
    return () => removeEventListener('keydown', followShortcut);
  }, []);
  return (
    <>
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <Masthead page={page} watch={watch} user={user} />
      <main ref={main} tabIndex={-1}>
        <h1 class="unseen">{page.title}</h1>
        {page.view && <Live watch={watch} needs={page.shards} page={page.view} />}
        <div hidden={page.view !== undefined}>{hasExplored.current && <ExplorePage />}</div>
      </main>
    </>
  );
}

interface MastheadProps {
  readonly page: Page;
  readonly watch: Watch;
  readonly user: string | undefined;
}

function Masthead({ page, watch, user }: MastheadProps): VNode {
  const isDark = useStore(theme) === 'dark';
  const themeLabel = `Switch to the ${isDark ? 'light' : 'dark'} theme`;
  return (
    <header class="masthead">
      <div>
        <span class="brand">
          <img src="icon.svg" alt="" width={26} height={26} />
          Tidemark
        </span>
        <nav aria-label="Pages">
          {PAGES.map(({ name, title }, index) => (
            <a
              key={name}
              href={linkTo(name)}
              title={`Press ${index + 1}`}
              aria-keyshortcuts={String(index + 1)}
              aria-current={name === page.name ? 'page' : undefined}
            >
              {title}
            </a>
          ))}
        </nav>
        <div class="utilities">
          <HealthBadge {...watch} />
          {user !== undefined && (
            <>
              <small class="wide-only">{user}</small>
              <button type="button" class="button" onClick={() => signOut(false)}>
                Sign out
              </button>
            </>
          )}
          <button type="button" class="button square" aria-label={themeLabel} title={themeLabel} onClick={switchTheme}>
            <Icon name={isDark ? 'sun' : 'moon'} />
          </button>
        </div>
      </div>
    </header>
  );
}

/** 1 to 4 open a page and `/` goes to the editor, except while typing, which Escape ends. */
function followShortcut(event: KeyboardEvent): void {
  const { target, key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (target instanceof HTMLElement && target.matches('input, textarea, select')) {
    if (key === 'Escape') target.blur();
    return;
  }
  const page = PAGES[Number(key) - 1];
  if (page !== undefined && page.name !== route.value.page) location.hash = linkTo(page.name);
  if (key === '/' && route.value.page === 'explore') {
    event.preventDefault();
    document.getElementById(EDITOR_ID)?.focus();
  }
}
