// Bundles the simulator with the engine's source and runs it. Outside Jest's sandbox, it is several times as fast.
const { spawnSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { buildSync } = require('esbuild');

const root = path.join(__dirname, '..');
const folder = mkdtempSync(path.join(tmpdir(), 'weir-simulate-'));
const outfile = path.join(folder, 'simulator.js');

// Ctrl-C reaches the simulator too. Outliving it lets the bundle be removed.
process.on('SIGINT', () => {});
try {
  buildSync({
    entryPoints: [path.join(root, 'test/simulation/main.ts')],
    alias: { 'weir-stream': path.join(root, 'lib/index.ts') },
    bundle: true,
    platform: 'node',
    target: 'node20',
    sourcemap: 'inline',
    outfile,
  });
  const args = ['--enable-source-maps', '--max-semi-space-size=64', outfile, ...process.argv.slice(2)];
  process.exitCode = spawnSync(process.execPath, args, { stdio: 'inherit' }).status ?? 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
