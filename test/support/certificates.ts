/** Throwaway certificates, made by `openssl`. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

export interface CertificateFiles {
  readonly certificate: string;
  readonly key: string;
}

/** An authority that keeps its files, and those that it issues, in `directory`. */
export class Authority {
  readonly files: CertificateFiles;

  constructor(
    private readonly directory: string,
    name = 'authority',
  ) {
    this.files = this.make(name, []);
  }

  /** Good for servers and clients. `subjects` is OpenSSL's `subjectAltName`. */
  issue(name: string, subjects = 'IP:127.0.0.1'): CertificateFiles {
    const extensions = [`subjectAltName=${subjects}`, 'basicConstraints=CA:FALSE'].flatMap((each) => ['-addext', each]);
    return this.make(name, ['-CA', this.files.certificate, '-CAkey', this.files.key, ...extensions]);
  }

  private make(name: string, options: readonly string[]): CertificateFiles {
    const files = { certificate: join(this.directory, `${name}.crt`), key: join(this.directory, `${name}.key`) };
    const request = 'req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256'.split(' ');
    const output = ['-subj', `/CN=${name}`, '-out', files.certificate, '-keyout', files.key];
    execFileSync('openssl', [...request, ...output, ...options], { stdio: 'pipe' });
    return files;
  }
}
