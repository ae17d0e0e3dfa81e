import type { Place } from '../export/catalog.ts';
import type { ImportFlags } from './flags.ts';

/** Where one file's points go: where the flags say, or else where the file does. */
export class Destination {
  private current: Place;
  /** By flag, the name in the file that it replaces. */
  private readonly replaced = new Map<string, string>();

  constructor(private readonly flags: Pick<ImportFlags, 'database' | 'retention' | 'dryRun'>) {
    this.current = { database: flags.database ?? '', policy: flags.retention ?? '' };
  }

  place(): Place {
    if (this.current.database === '' && !this.flags.dryRun) throw new Error('it names no database: give --database');
    return this.current;
  }

  enterDatabase(name: string): void {
    this.current = { ...this.current, database: this.databaseFor(name) };
  }

  enterPolicy(name: string): void {
    this.current = { ...this.current, policy: this.replace('retention', name) };
  }

  databaseFor(name: string): string {
    return this.replace('database', name);
  }

  private replace(flag: 'database' | 'retention', name: string): string {
    const given = this.flags[flag];
    if (given === undefined) return name;
    const first = this.replaced.get(flag) ?? name;
    if (first !== name) throw new Error(`it holds both "${first}" and "${name}", which --${flag} would merge`);
    this.replaced.set(flag, name);
    return given;
  }
}
