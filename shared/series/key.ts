/**
 * A canonical series key is the line protocol's `measurement,key=value,…` in UTF-8, with its escapes and with the tags
 * sorted by key. Equal series have equal keys.
 */

export interface Tag {
  readonly key: string;
  readonly value: string;
}

export interface SeriesName {
  readonly measurement: string;
  readonly tags: readonly Tag[];
}
