/** The sequence numbers of the records that a stream holds. It is empty if `last` is below `first`. */
export interface StreamBounds {
  readonly first: number;
  readonly last: number;
}

/**
 * Puts the records of several writers in one order, and numbers them from 1. It is not trusted to keep them: it may
 * come back empty, shorter or with other contents. Each call fails within a few seconds if the stream is unavailable.
 */
export interface LogStream {
  /** Creates the stream if it does not exist. */
  bounds(): Promise<StreamBounds>;
  /** Undefined if there is no such record. */
  read(sequence: number): Promise<Uint8Array | undefined>;
  /** Adds the record at most once. If it rejects, the record may have been added, or may be later. */
  append(record: Uint8Array): Promise<void>;
  /** Discards the records before `sequence`. */
  trim(sequence: number): Promise<void>;
}
