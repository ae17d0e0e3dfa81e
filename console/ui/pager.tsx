import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatCount } from './format.ts';

/** One page of `items`, and the buttons that turn it, which are absent while everything fits on one. */
export function usePages<Item>(
  items: readonly Item[],
  size: number,
  noun: string,
  from: 'first' | 'last' = 'first',
): [readonly Item[], VNode | null] {
  const [wanted, setWanted] = useState(0);
  const lastPage = Math.max(0, Math.ceil(items.length / size) - 1);
  const page = Math.min(wanted, lastPage);
  const step = from === 'first' ? 1 : -1;
  const offset = from === 'first' ? page * size : items.length - (page + 1) * size;
  const start = Math.max(0, offset);
  const shown = items.slice(start, offset + size);
  // A disabled button would drop the focus.
  const turn = (label: string, by: number): VNode => {
    const to = Math.max(0, Math.min(page + by, lastPage));
    return (
      <button type="button" class="button" aria-disabled={to === page} onClick={() => setWanted(to)}>
        {label}
      </button>
    );
  };
  const pager = (
    <div class="pager">
      <span>
        {noun} {formatCount(start + 1)} to {formatCount(start + shown.length)} of {formatCount(items.length)}
      </span>
      {turn('Previous', -step)}
      {turn('Next', step)}
    </div>
  );
  return [shown, lastPage === 0 ? null : pager];
}
