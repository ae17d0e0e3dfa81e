/** Templates turn a dotted Graphite name into a measurement, tags and a field. See `docs/protocols.md`. */
import type { SeriesName } from '../../../../shared/series/key.ts';

export interface MetricName extends SeriesName {
  readonly field: string;
}

type TagPair = readonly [key: string, value: string];

interface Template {
  /** Empty for the default template. */
  readonly filter: readonly string[];
  readonly parts: readonly string[];
  readonly tags: readonly TagPair[];
}

/** Filters as a tree with a level for each part of a name. */
interface FilterNode {
  readonly children: Map<string, FilterNode>;
  template?: Template;
}

const WHOLE_NAME: Template = { filter: [], parts: ['measurement*'], tags: [] };
const TAG_PAIR = /^[^=]+=[^=]+$/;

/** What is wrong with `[filter] template [tags]`, if anything. */
export function faultInTemplate(text: string): string | undefined {
  const template = parseTemplate(text);
  return typeof template === 'string' ? template : undefined;
}

export function faultInTags(...pairs: readonly string[]): string | undefined {
  const bad = pairs.find((pair) => !TAG_PAIR.test(pair));
  return bad === undefined ? undefined : `expected a tag as key=value, found ${JSON.stringify(bad)}`;
}

function parseTemplate(text: string): Template | string {
  const words = text.trim().split(/\s+/);
  if (words.length > 3) return `expected "[filter] template [tags]", found ${JSON.stringify(text)}`;
  const hasTags = words.length === 3 || (words.length === 2 && words[1].includes('='));
  const pairs = hasTags ? words.splice(-1)[0].split(',') : [];
  const filter = words.length === 2 ? words.splice(0, 1)[0].split('.') : [];
  const parts = words[0].split('.');
  return (
    faultInFilter(filter) ??
    faultInParts(parts) ??
    faultInTags(...pairs) ?? { filter, parts, tags: pairs.map(splitPair) }
  );
}

function faultInFilter(filter: readonly string[]): string | undefined {
  const isBad = filter.some((part) => part === '' || (part.includes('*') && part !== '*'));
  return isBad ? `each part of the filter "${filter.join('.')}" must be a name or a lone *` : undefined;
}

function faultInParts(parts: readonly string[]): string | undefined {
  const template = `template "${parts.join('.')}"`;
  if (!parts.includes('measurement') && !parts.includes('measurement*')) return `no measurement in ${template}`;
  if (parts.includes('measurement*') && parts.includes('field*')) return `both measurement* and field* in ${template}`;
  return parts.indexOf('field') === parts.lastIndexOf('field') ? undefined : `field is used twice in ${template}`;
}

function splitPair(pair: string): TagPair {
  const [key, value] = pair.split('=');
  return [key, value];
}

export class Templates {
  private readonly root: FilterNode = { children: new Map() };
  private readonly tags: readonly TagPair[];

  /** Throws for a bad template, and for two with the same filter. */
  constructor(
    texts: readonly string[],
    tags: readonly string[],
    private readonly separator: string,
  ) {
    this.tags = tags.map(splitPair);
    for (const text of texts) this.add(text);
  }

  apply(name: string): MetricName {
    const words = name.split('.');
    const template = this.match(words);
    const groups = groupWords(template, words);
    const joined = new Map([...groups].map(([part, group]) => [part, group.join(this.separator)]));
    const [measurement, field] = [joined.get('measurement') || name, joined.get('field') || 'value'];
    joined.delete('measurement');
    joined.delete('field');
    const tags = new Map([...this.tags, ...joined]);
    return { measurement, field, tags: Array.from(tags, ([key, value]) => ({ key, value })) };
  }

  /** As in InfluxDB, a `*` takes over the template that the words before it have so far. */
  private add(text: string): void {
    const template = parseTemplate(text);
    if (typeof template === 'string') throw new Error(template);
    let node = this.root;
    for (const part of template.filter) {
      const child: FilterNode = node.children.get(part) ?? {
        children: new Map(),
        template: part === '*' ? node.template : undefined,
      };
      node.children.set(part, child);
      node = child;
    }
    if (node.template?.filter.length === template.filter.length)
      throw new Error(`an earlier template has the same filter as "${text}"`);
    node.template = template;
  }

  /** As in InfluxDB, a literal part beats `*`, and a dead end leads to the default rather than back up the tree. */
  private match(words: readonly string[]): Template {
    let node = this.root;
    for (const word of words) {
      const child = node.children.get(word) ?? node.children.get('*');
      if (child === undefined) break;
      node = child;
    }
    return node.template ?? this.root.template ?? WHOLE_NAME;
  }
}

/** The words of a name under the part of the template that each falls to, after the template's own tag values. */
function groupWords({ parts, tags }: Template, words: readonly string[]): Map<string, string[]> {
  const groups = new Map(tags.map(([key, value]) => [key, [value]]));
  for (const [index, part] of parts.slice(0, words.length).entries()) {
    const takesRest = part === 'measurement*' || part === 'field*';
    const key = takesRest ? part.slice(0, -1) : part;
    if (key !== '')
      groups.set(key, [...(groups.get(key) ?? []), ...words.slice(index, takesRest ? undefined : index + 1)]);
    if (takesRest) break;
  }
  return groups;
}
