import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Icon } from '../ui/icon.tsx';
import {
  listFields,
  listMeasurements,
  listTagKeys,
  listTagValues,
  MAX_LISTED,
  type Source,
  selectField,
  selectNewest,
  selectTagged,
} from './statements.ts';
import { type Listing, useListing } from './use-listing.ts';

interface Scope {
  readonly database: string;
  /** Changes when the schema may have. */
  readonly revision: number;
  onPick(text: string): void;
}

/** A database's measurements, fields, tags and tag values. Each level is fetched when it is opened. */
export function Schema(scope: Scope): VNode {
  const [part, setPart] = useState('');
  const [policy, setPolicy] = useState('');
  const policies = useListing(scope.database, 'SHOW RETENTION POLICIES', scope.revision).rows ?? [];
  const measurements = useListing(scope.database, listMeasurements(part), scope.revision);
  return (
    <>
      {(policies.length > 1 || policy !== '') && (
        <select aria-label="Retention policy" value={policy} onChange={(event) => setPolicy(event.currentTarget.value)}>
          <option value="">Default retention policy</option>
          {policies.map(([name]) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      )}
      <input
        type="search"
        aria-label="Filter measurements"
        placeholder="Filter measurements"
        value={part}
        onInput={(event) => setPart(event.currentTarget.value)}
      />
      <div class="tree">
        <List listing={measurements} empty={part ? 'No measurement matches.' : 'Nothing has been written here yet.'}>
          {([name]) => (
            <Branch name={name}>
              <Measurement {...scope} source={{ policy, measurement: name }} />
            </Branch>
          )}
        </List>
      </div>
    </>
  );
}

function Measurement(props: Scope & { readonly source: Source }): VNode {
  const { database, revision, source, onPick } = props;
  const fields = useListing(database, listFields(source), revision);
  const tags = useListing(database, listTagKeys(source), revision);
  return (
    <>
      <button type="button" class="leaf action" onClick={() => onPick(selectNewest(source))}>
        Show the newest points
      </button>
      <h3>Fields</h3>
      <List listing={fields} empty="None in this retention policy.">
        {([name, type]) => (
          <button type="button" class="leaf" onClick={() => onPick(selectField(source, name, type))}>
            <span title={name}>{name}</span> <small>{type}</small>
          </button>
        )}
      </List>
      <h3>Tags</h3>
      <List listing={tags} empty="None.">
        {([name]) => (
          <Branch name={name}>
            <TagValues {...props} tagKey={name} />
          </Branch>
        )}
      </List>
    </>
  );
}

function TagValues(props: Scope & { readonly source: Source; readonly tagKey: string }): VNode {
  const { database, revision, source, tagKey, onPick } = props;
  return (
    <List listing={useListing(database, listTagValues(source, tagKey), revision)} empty="No values.">
      {([, value]) => (
        <button type="button" class="leaf" onClick={() => onPick(selectTagged(source, tagKey, value))}>
          <span title={value}>{value}</span>
        </button>
      )}
    </List>
  );
}

function Branch({ name, children }: { readonly name: string; readonly children: ComponentChildren }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class="leaf" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <Icon name="chevron" />
        <span title={name}>{name}</span>
      </button>
      {isOpen && <div class="branch">{children}</div>}
    </>
  );
}

interface ListProps {
  readonly listing: Listing;
  readonly empty: string;
  children(row: readonly string[]): VNode;
}

function List({ listing: { rows, error }, empty, children }: ListProps): VNode {
  if (error !== undefined) return <p class="remark failure">Could not be listed: {error}</p>;
  if (rows === undefined) return <p class="remark">Loading…</p>;
  if (rows.length === 0) return <p class="remark">{empty}</p>;
  return (
    <ul>
      {rows.slice(0, MAX_LISTED).map((row) => (
        <li key={JSON.stringify(row)}>{children(row)}</li>
      ))}
      {rows.length > MAX_LISTED && <li class="remark">Only the first {MAX_LISTED} are listed.</li>}
    </ul>
  );
}
