import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatBytes } from '../../shared/cluster/wording.ts';
import { isNumeral, MAX_REPLY_CHARACTERS, type Reply, type StatementResult, textOf } from '../api/reply.ts';
import { formatCount, formatDuration } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { usePages } from '../ui/pager.tsx';
import { Card, Empty, Notice, Table } from '../ui/parts.tsx';
import { Chart } from './chart.tsx';
import { toCsv } from './csv.ts';
import { linesOf } from './lines.ts';
import { type ResultTable, tabulate } from './tables.ts';

const ROWS_PER_PAGE = 25;
const TABLES_PER_PAGE = 10;
const STATEMENTS_PER_PAGE = 10;

interface AnswerProps {
  readonly reply: Reply;
  readonly elapsedMs: number;
}

export function Answer({ reply: { results, isCut }, elapsedMs }: AnswerProps): VNode {
  const [shown, pager] = usePages([...results.entries()], STATEMENTS_PER_PAGE, 'Statements');
  const failed = results.findIndex(({ error }) => error !== undefined);
  if (results.length === 0) return <Notice tone="info" title="The query holds no statement" />;
  return (
    <>
      {isCut && (
        <Notice tone="warning" title="This is only the start of the result">
          <p>
            The console keeps {formatBytes(MAX_REPLY_CHARACTERS)} of a reply, and the CSV holds no more than that.
            Narrow the query, or use the HTTP API.
          </p>
        </Notice>
      )}
      {pager && failed >= 0 && <Notice tone="critical" title={`Statement ${failed + 1} failed`} />}
      {shown.map(([index, result]) => (
        <Result
          key={index}
          result={result}
          title={results.length === 1 ? 'Result' : `Statement ${index + 1}`}
          elapsedMs={results.length === 1 ? elapsedMs : undefined}
        />
      ))}
      {pager}
    </>
  );
}

interface ResultProps {
  readonly result: StatementResult;
  readonly title: string;
  readonly elapsedMs: number | undefined;
}

function Result({ result: { series, warnings, error }, title, elapsedMs }: ResultProps): VNode {
  const tables = useMemo(() => tabulate(series), [series]);
  const { lines, totalCount, hasOverlap } = useMemo(() => linesOf(series), [series]);
  const [shown, pager] = usePages([...tables.entries()], TABLES_PER_PAGE, 'Tables');
  const rowCount = tables.reduce((sum, { rows }) => sum + rows.length, 0);
  const hasChart = lines.some(({ timesMs }) => timesMs.length > 1);
  const aside = rowCount > 0 && (
    <>
      <span role="status">
        {formatCount(rowCount)} {rowCount === 1 ? 'row' : 'rows'} in {formatCount(series.length)} series
        {elapsedMs !== undefined && ` · ${formatDuration(elapsedMs)}`}
      </span>
      <button type="button" class="button" onClick={() => download(toCsv(tables))}>
        <Icon name="download" />
        Download CSV
      </button>
    </>
  );
  return (
    <Card title={title} aside={aside}>
      {error !== undefined && (
        <Notice tone="critical" title={rowCount > 0 ? 'The statement failed after these rows' : 'The statement failed'}>
          <pre>{error}</pre>
        </Notice>
      )}
      {warnings.map((warning) => (
        <Notice key={warning} tone="warning" title={warning} />
      ))}
      {error === undefined && rowCount === 0 && (
        <Empty icon="good" title="It ran, and returned no rows">
          <p>If you expected some, check the database, the time range and the spelling of names, where case matters.</p>
        </Empty>
      )}
      {hasChart && <Chart lines={lines} />}
      {hasChart && totalCount > lines.length && (
        <p class="remark">
          The chart shows the first {lines.length} of {formatCount(totalCount)} lines.
        </p>
      )}
      {hasChart && hasOverlap && (
        <p class="remark">
          Where rows share a time, the chart shows one of them. Add <code>GROUP BY *</code> for a line for each series.
        </p>
      )}
      {shown.map(([index, table]) => (
        <Rows key={index} table={table} />
      ))}
      {pager}
    </Card>
  );
}

function Rows({ table: { columns, keyCount, rows } }: { readonly table: ResultTable }): VNode {
  const [shown, pager] = usePages(rows, ROWS_PER_PAGE, 'Rows');
  const classes = columns.map((_, column) => {
    if (column < keyCount) return 'key';
    return shown.some((row) => isNumeral(row[column])) ? 'number' : undefined;
  });
  return (
    <div class="rows">
      <Table title="Rows">
        <thead>
          <tr>
            {columns.map((name, column) => (
              <th key={column} scope="col" class={classes[column]}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {shown.map((row, index) => (
            <tr key={index}>
              {row.map((cell, column) => (
                <td key={column} class={classes[column]}>
                  {cell === null ? <i>null</i> : textOf(cell)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </Table>
      {pager}
    </div>
  );
}

function download(csv: string): void {
  // Without the byte order mark, Excel does not read UTF-8.
  const href = URL.createObjectURL(new Blob(['\ufeff', csv], { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: 'tidemark.csv' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
