import type { VNode } from 'preact';
import type { Tone } from '../ui/parts.tsx';
import { type Trend, WINDOW_MS } from './samples.ts';

/** Until there is this much to show, the line takes only part of the width. */
const MIN_SPAN_MS = WINDOW_MS / 8;

/** From zero to the highest value. It repeats a figure beside it, so screen readers skip it. */
export function Sparkline({ trend, tone = 'info' }: { readonly trend: Trend; readonly tone?: Tone }): VNode {
  const known = trend.flatMap(([atMs, value]) => (value === undefined ? [] : [{ atMs, value }]));
  const endMs = trend.at(-1)?.[0] ?? 0;
  const spanMs = Math.max(MIN_SPAN_MS, endMs - (known[0]?.atMs ?? endMs));
  const highest = Math.max(...known.map(({ value }) => value)) || 1;
  const points = known.map(({ atMs, value }) => [100 - (100 * (endMs - atMs)) / spanMs, 10 - (9 * value) / highest]);
  return (
    <svg class={`sparkline ${tone}`} viewBox="0 0 100 10" preserveAspectRatio="none" aria-hidden="true">
      <path d="M0 10h100" />
      {points.length > 1 && <polygon points={`${points[0][0]},10 ${points.join(' ')} ${points.at(-1)?.[0]},10`} />}
      <polyline points={points.join(' ')} />
    </svg>
  );
}

/** Repeats a figure beside it, so screen readers skip it. */
export function Meter({ share, tone = 'info' }: { readonly share: number; readonly tone?: Tone }): VNode {
  return (
    <span class={`meter ${tone}`} aria-hidden="true">
      <span style={{ width: `${Math.min(100, 100 * share || 0)}%` }} />
    </span>
  );
}
