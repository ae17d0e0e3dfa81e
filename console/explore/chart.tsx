import type { VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { formatTime } from '../ui/format.ts';
import { useStore } from '../ui/store.ts';
import { theme } from '../ui/theme.ts';
import type { Line } from './lines.ts';

const HEIGHT_PIXELS = 280;
const FONT = '12px Inter, system-ui, sans-serif';
/** Each stands out from the background of both themes. Further lines repeat them with dashes. */
const COLOURS = ['#1098ad', '#e8790c', '#845ef7', '#37a24d', '#e64980', '#4c7ef3', '#b8940a', '#84939c'];
const DASHES = [[], [8, 4], [2, 4]];
const LEGEND_NUMBER = new Intl.NumberFormat('en', { maximumSignificantDigits: 6 });
const AXIS_NUMBER = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 6 });

const [SECOND_MS, MINUTE_MS, DAY_MS] = [1000, 60_000, 86_400_000];
const NEW_YEAR = '\n{YYYY}';
const NEW_DAY = '\n{YYYY}-{MM}-{DD}';
/** uPlot's table: the least step, the label, and what to add to it on a new year, month and day. */
const TIME_LABELS = [
  [365 * DAY_MS, '{YYYY}', null, null, null, null, null, null, 1],
  [28 * DAY_MS, '{MMM}', NEW_YEAR, null, null, null, null, null, 1],
  [DAY_MS, '{D} {MMM}', NEW_YEAR, null, null, null, null, null, 1],
  [MINUTE_MS, '{HH}:{mm}', NEW_DAY, null, NEW_DAY, null, null, null, 1],
  [SECOND_MS, '{HH}:{mm}:{ss}', NEW_DAY, null, NEW_DAY, null, null, null, 1],
  [0, '{mm}:{ss}.{fff}', `${NEW_DAY} {HH}h`, null, `${NEW_DAY} {HH}h`, null, null, null, 1],
];

/** Draws lines over time, in UTC. The legend gives their values under the pointer, or else their latest. */
export function Chart({ lines }: { readonly lines: readonly Line[] }): VNode {
  const container = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [pointed, setPointed] = useState<number | undefined>(undefined);
  const [hidden, setHidden] = useState<readonly number[]>([]);
  const data = useMemo(() => uPlot.join(lines.map(({ timesMs, values }) => [[...timesMs], [...values]])), [lines]);
  const currentTheme = useStore(theme);

  useEffect(() => {
    const element = container.current;
    if (element === null) return;
    const drawn = new uPlot(optionsFor(lines, element, setPointed), data, element);
    const sizes = new ResizeObserver(() => drawn.setSize({ width: element.clientWidth, height: HEIGHT_PIXELS }));
    sizes.observe(element);
    plot.current = drawn;
    return () => {
      sizes.disconnect();
      drawn.destroy();
    };
  }, [data, currentTheme]);

  useEffect(() => {
    for (const index of lines.keys()) plot.current?.setSeries(index + 1, { show: !hidden.includes(index) });
  }, [data, currentTheme, hidden]);

  const toggle = (index: number): void =>
    setHidden(hidden.includes(index) ? hidden.filter((other) => other !== index) : [...hidden, index]);

  return (
    <div class="chart">
      <div ref={container} class="plot" role="img" aria-label="A chart of the rows that the table lists" />
      <div class="chart-caption">
        <span>{pointed === undefined ? 'Latest values' : `${formatTime(data[0][pointed], 'millisecond')} UTC`}</span>
        <span class="wide-only">Times are UTC. Drag to zoom, double-click to zoom out.</span>
      </div>
      <div class="chart-legend">
        {lines.map(({ label, values }, index) => {
          const value = pointed === undefined ? values.findLast((one) => one !== null) : data[index + 1][pointed];
          return (
            <button key={index} type="button" aria-pressed={!hidden.includes(index)} onClick={() => toggle(index)}>
              <svg viewBox="0 0 20 4" aria-hidden="true">
                <path d="M0 2h20" stroke={colourOf(index)} stroke-width="3" stroke-dasharray={dashOf(index).join()} />
              </svg>
              <span title={label}>{label}</span>
              <b>{typeof value === 'number' ? LEGEND_NUMBER.format(value) : '–'}</b>
            </button>
          );
        })}
      </div>
    </div>
  );
}

function colourOf(index: number): string {
  return COLOURS[index % COLOURS.length];
}

function dashOf(index: number): number[] {
  return DASHES[Math.floor(index / COLOURS.length) % DASHES.length];
}

function optionsFor(lines: readonly Line[], element: HTMLElement, onPoint: (index?: number) => void): uPlot.Options {
  // A canvas knows no CSS, so the style sheet passes the theme's colours through the container.
  const { color, borderTopColor } = getComputedStyle(element);
  const axis: uPlot.Axis = {
    stroke: color,
    font: FONT,
    ticks: { show: false },
    grid: { stroke: borderTopColor, width: 1 },
  };
  return {
    width: element.clientWidth,
    height: HEIGHT_PIXELS,
    ms: 1,
    tzDate: (timeMs) => uPlot.tzDate(new Date(timeMs), 'Etc/UTC'),
    legend: { show: false },
    cursor: { y: false },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
    axes: [
      { ...axis, space: 90, size: 44, values: TIME_LABELS },
      {
        ...axis,
        values: (_, ticks) => ticks.map(formatTick),
        size: (_, labels) => 16 + 7.5 * Math.max(3, ...(labels ?? []).map((label) => label.length)),
      },
    ],
    series: [
      {},
      ...lines.map(
        (_, index): uPlot.Series => ({
          stroke: colourOf(index),
          fill: lines.length === 1 ? `${colourOf(index)}1a` : undefined,
          dash: dashOf(index),
          width: 1.75,
          points: { size: 4, fill: colourOf(index), filter: dotsOf },
        }),
      ),
    ],
  };
}

function formatTick(value: number): string {
  const magnitude = Math.abs(value);
  const isExtreme = magnitude >= 1e15 || (magnitude > 0 && magnitude < 1e-5);
  return isExtreme ? Number(value.toPrecision(6)).toExponential() : AXIS_NUMBER.format(value);
}

/** A value between two gaps is on no stroke, so it needs a dot even where there is no room for dots on all. */
function dotsOf({ data }: uPlot, line: number, hasRoom: boolean): number[] | null {
  if (hasRoom) return null;
  const values: ArrayLike<number | null | undefined> = data[line];
  // Undefined marks a time that only other lines have.
  const own = Array.from(values, (_, index) => index).filter((index) => values[index] !== undefined);
  const isValue = (position: number): boolean => typeof values[own[position]] === 'number';
  return own.filter((_, position) => isValue(position) && !isValue(position - 1) && !isValue(position + 1));
}
