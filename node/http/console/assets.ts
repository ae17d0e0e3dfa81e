import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import { codeOf } from '../../../shared/errors.ts';
import type { Disk } from '../../../shared/host/disk.ts';
import type { Handler } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { acceptsGzip } from '../reply/stream.ts';

/** The page may load its own files and call this node. It may not be framed, nor turn a string into markup or code. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "font-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** What `scripts/build-console.mjs` makes. No part of a request's path ever reaches the disk. */
const CONTENT_TYPES = {
  'index.html': 'text/html; charset=utf-8',
  'main.js': 'text/javascript; charset=utf-8',
  'style.css': 'text/css; charset=utf-8',
  'font.woff2': 'font/woff2',
  'icon.svg': 'image/svg+xml',
  'licenses.txt': 'text/plain; charset=utf-8',
};

interface Asset {
  readonly plain: Uint8Array;
  readonly gzipped: Uint8Array;
  readonly entityTag: string;
}

/** By path. */
export const ASSET_HANDLERS: ReadonlyMap<string, Handler> = new Map<string, Handler>([
  ['/', sendBrowserToConsole],
  ['/console', redirectToConsole],
  ...Object.entries(CONTENT_TYPES).map(([name, type]): [string, Handler] => [
    name === 'index.html' ? '/console/' : `/console/${name}`,
    assetHandler(name, type),
  ]),
]);

/** Any other client gets InfluxDB's 404. */
function sendBrowserToConsole(exchange: Exchange): void {
  exchange.addHeader('Vary', 'Accept');
  if (exchange.request.headers.accept?.includes('text/html')) redirectToConsole(exchange);
  else exchange.sendText(404, '404 page not found');
}

function redirectToConsole(exchange: Exchange): void {
  // Relative, so that a proxy may serve the node under a prefix.
  exchange.addHeader('Location', 'console/');
  exchange.sendText(302, 'The console is at console/');
}

/** Reads the file when it is first asked for, and keeps it. */
function assetHandler(name: string, contentType: string): Handler {
  let asset: Asset | undefined;
  return async (exchange, { host }) => {
    asset ??= await loadAsset(host.disk, name);
    exchange.addHeader('Content-Security-Policy', CONTENT_SECURITY_POLICY);
    exchange.addHeader('X-Content-Type-Options', 'nosniff');
    exchange.addHeader('Referrer-Policy', 'no-referrer');
    exchange.addHeader('Cache-Control', 'no-cache');
    exchange.addHeader('Vary', 'Accept-Encoding');
    exchange.addHeader('ETag', `W/${asset.entityTag}`);
    if (exchange.request.headers['if-none-match']?.includes(asset.entityTag)) {
      exchange.begin(304, contentType);
      exchange.response.end();
    } else if (acceptsGzip(exchange)) {
      exchange.addHeader('Content-Encoding', 'gzip');
      exchange.send(200, contentType, asset.gzipped);
    } else {
      exchange.send(200, contentType, asset.plain);
    }
  };
}

async function loadAsset(disk: Disk, name: string): Promise<Asset> {
  try {
    const plain = await disk.readFile(createRequire(import.meta.url).resolve(`#console/${name}`));
    return {
      plain,
      gzipped: gzipSync(plain),
      entityTag: `"${createHash('sha256').update(plain).digest('base64url')}"`,
    };
  } catch (error) {
    if (codeOf(error) !== 'MODULE_NOT_FOUND') throw error;
    throw new HttpError(404, 'the console has not been built: run "npm run build"');
  }
}
