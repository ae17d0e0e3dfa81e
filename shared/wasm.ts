import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

// Node has these, but only the DOM's type library declares them.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

const compiled = new Map<string, object>();

/** A fresh instance, with memory of its own, of a kernel that the build made. `host` implements its `host.ts`. */
export function instantiateKernel<Exports>(name: string, host: object): Exports {
  let module = compiled.get(name);
  if (module === undefined) {
    module = new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve(`#kernels/${name}`)));
    compiled.set(name, module);
  }
  return new WebAssembly.Instance(module, { host }).exports as Exports;
}
