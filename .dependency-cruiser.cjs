const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

module.exports = {
  forbidden: [
    forbid(
      'shared-stands-alone',
      'shared imports no role',
      { path: '^shared/' },
      { path: '^(bench|cli|client|coordinator|node)/' },
    ),
    forbid(
      'node-knows-only-shared',
      'only cli wires roles together',
      { path: '^node/' },
      { path: '^(bench|cli|client|coordinator)/' },
    ),
    forbid(
      'coordinator-knows-only-shared',
      'only cli wires roles together',
      { path: '^coordinator/' },
      { path: '^(bench|cli|client|node)/' },
    ),
    forbid(
      'client-knows-only-shared',
      'a program that imports the client loads no server',
      { path: '^client/' },
      { path: '^(bench|cli|coordinator|node)/' },
    ),
    forbid('cli-ships-alone', 'bench is not in the package', { path: '^cli/' }, { path: '^bench/' }),
    forbid('no-test-code', 'test is not built', {}, { path: '^test/' }),
    forbid(
      'storage-stands-alone',
      'storage knows nothing of HTTP, NATS or InfluxQL',
      { path: '^node/storage/' },
      { path: ['^node/(?!storage/)', '^shared/(rpc|transport)/', '^(node:)?(http|https|http2|net)$'] },
    ),
    forbid(
      'one-nats-adapter',
      'one folder imports nats',
      { pathNot: ['^shared/transport/nats/', '^bench/harness/plain-nats'] },
      { path: '(^|/)node_modules/nats/' },
    ),
    forbid(
      'outside-world-through-host',
      'disk, threads and timers are passed in, so that a cluster can be simulated',
      { path: '^(coordinator|node|shared)/', pathNot: '^shared/(host/system/|data-directory/|wasm)' },
      { path: ['^(node:)?(fs|timers|worker_threads|child_process)(/|$)', '^shared/host/system/'] },
    ),
    forbid('no-missing-modules', 'every import resolves', {}, { couldNotResolve: true }),
    forbid(
      'no-development-packages',
      'the package installs only its dependencies',
      { pathNot: ['^bench/', '^client/testcontainers\\.ts$'] },
      { dependencyTypes: ['npm-dev', 'npm-no-pkg'] },
    ),
    forbid(
      'testcontainers-stays-optional',
      'only its own entry point needs that peer',
      {},
      { path: '^client/testcontainers\\.ts$' },
    ),
  ],
  options: {
    // dependency-cruiser cannot use TypeScript 7, which has no JavaScript API.
    parser: 'swc',
    // AssemblyScript, which its own compiler checks.
    exclude: { path: '/kernel/' },
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
