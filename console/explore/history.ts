import type { Query } from '../api/query.ts';
import { session } from '../api/session.ts';
import { recall, remember } from '../ui/storage.ts';

const MAX_ENTRIES = 50;
const MAX_ENTRY_CHARACTERS = 10_000;

/** This user's queries in this browser, newest first. */
export function loadHistory(): Query[] {
  const stored = recall('localStorage', storageKey());
  if (!Array.isArray(stored)) return [];
  return stored.filter((entry) => typeof entry?.database === 'string' && typeof entry?.text === 'string');
}

/** Give it only queries that the server ran as read-only: no other is sure to hold no password. */
export function addToHistory(query: Query): Query[] {
  if (query.text.length > MAX_ENTRY_CHARACTERS) return loadHistory();
  const others = loadHistory().filter(({ database, text }) => database !== query.database || text !== query.text);
  return save([query, ...others].slice(0, MAX_ENTRIES));
}

export function clearHistory(): Query[] {
  return save([]);
}

function save(entries: Query[]): Query[] {
  remember('localStorage', storageKey(), entries);
  return entries;
}

function storageKey(): string {
  return `history.${session.value.kind === 'signedIn' ? session.value.user : ''}`;
}
