import type { VNode } from 'preact';

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5z';

/** Strokes on a grid of 16. */
const PATHS = {
  good: `${RING}M5.3 8.2l1.9 1.9 3.6-3.9`,
  info: `${RING}M8 7.5V11M8 5.1v.1`,
  warning: 'M8 2.2l6.3 11.1H1.7zM8 6.5v3M8 11.3v.1',
  critical: `${RING}M5.9 5.9l4.2 4.2M10.1 5.9l-4.2 4.2`,
  play: 'M5 3l8 5-8 5z',
  stop: 'M4 4h8v8H4z',
  link: 'M6.5 9.5l3-3M7.2 4.3l1-1a3.2 3.2 0 0 1 4.5 4.5l-1 1M8.8 11.7l-1 1a3.2 3.2 0 0 1-4.5-4.5l1-1',
  download: 'M8 2.5v8M4.8 7.5L8 10.7l3.2-3.2M3 13.5h10',
  chevron: 'M6 4l4 4-4 4',
  arrow: 'M3 8h10M9.5 4.5L13 8l-3.5 3.5',
  sun: 'M8 5.3a2.7 2.7 0 1 0 0 5.4 2.7 2.7 0 0 0 0-5.4zM8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7',
  moon: 'M13.5 9.7A5.8 5.8 0 0 1 6.3 2.5a5.8 5.8 0 1 0 7.2 7.2z',
  clock: `${RING}M8 4.8V8l2.2 1.4`,
  cycle: 'M13.3 6.5A5.5 5.5 0 0 0 3.4 5M2.7 9.5a5.5 5.5 0 0 0 9.9 1.5M3 2.3v3h3M13 13.7v-3h-3',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  waves: 'M1.5 6c2.2-2.4 4.3-2.4 6.5 0s4.3 2.4 6.5 0M1.5 10.5c2.2-2.4 4.3-2.4 6.5 0s4.3 2.4 6.5 0',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { readonly name: IconName }): VNode {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
