/**
 * A file system. Failures are errors with Node's `code` (`ENOENT`, `ENOSPC`, `EIO`).
 * Contents survive a crash only after `File.sync`; a new, renamed or removed name only after `syncDirectory`.
 * Directories are created 0700 and files 0600.
 */
export interface Disk {
  /** `create` makes an empty file, replacing any other; `update` and `read` need an existing one. */
  open(path: string, mode: 'read' | 'update' | 'create'): Promise<File>;
  readFile(path: string): Promise<Uint8Array>;
  /** Creates the directory and its missing parents, durably. */
  makeDirectory(path: string): Promise<void>;
  /** The names in a directory, sorted. */
  list(path: string): Promise<string[]>;
  /** Undefined if nothing is at `path`. */
  stat(path: string): Promise<{ readonly isDirectory: boolean; readonly sizeBytes: number } | undefined>;
  rename(from: string, to: string): Promise<void>;
  /** Removes a file or a whole directory; nothing being there is fine. */
  remove(path: string): Promise<void>;
  syncDirectory(path: string): Promise<void>;
  /** The size of the file system that holds `path`, and how much of it this process may still use. */
  space(path: string): Promise<{ readonly totalBytes: number; readonly freeBytes: number }>;
}

export interface File {
  /** Fills `into` and returns the bytes read, which are fewer only at the end of the file. */
  read(into: Uint8Array, position: number): Promise<number>;
  /** As `read`, without the trip through the thread pool, which costs ten times a read from the page cache. */
  readSync(into: Uint8Array, position: number): number;
  /** Writes all of `parts`, end to end, or fails. */
  write(parts: readonly Uint8Array[], position: number): Promise<void>;
  truncate(sizeBytes: number): Promise<void>;
  size(): Promise<number>;
  sync(): Promise<void>;
  close(): Promise<void>;
}
