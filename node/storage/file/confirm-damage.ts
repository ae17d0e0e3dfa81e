import { codeOf } from '../../../shared/errors.ts';
import type { Disk } from '../../../shared/host/disk.ts';
import { DamagedFileError } from './damaged-file-error.ts';
import { PageCache } from './page-cache.ts';
import { PageReader } from './page-reader.ts';

/**
 * Whether the file that now has the path shows the damage. A reader keeps its file open after a purge or a quarantine,
 * so by the time that it meets a bad page the name may belong to a sound file.
 */
export async function confirmDamage(disk: Disk, { path, page }: DamagedFileError): Promise<boolean> {
  if ((await disk.stat(path)) === undefined) return false;
  if (page === undefined) return true;
  let pages: PageReader | undefined;
  try {
    pages = await PageReader.open(disk, path, new PageCache(0));
    // If the file was cut before the page, loading it finds the footer gone.
    if (page < pages.pageCount) pages.verifyPage(page);
    return false;
  } catch (error) {
    if (error instanceof DamagedFileError || codeOf(error) === 'EIO') return true;
    throw error;
  } finally {
    await pages?.close();
  }
}
