// Bundles the simulator with the engine's source and runs it, which is much faster than inside Jest's sandbox.
const { spawnSync } = require('node:child_process');
const { mkdtempSync, readFileSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { build } = require('esbuild');
const SMALL_LIMITS = require('../test/simulation/small-limits.json');

const root = path.join(__dirname, '..');
const args = process.argv.slice(2);

function withConstants(file, constants) {
  return Object.entries(constants).reduce(
    (text, [name, value]) => {
      const definition = new RegExp(`(?<=\\bconst ${name} = )[^;]+`);
      if (!definition.test(text)) throw new Error(`${file} has no constant ${name}: update small-limits.json`);
      return text.replace(definition, value);
    },
    readFileSync(path.join(root, file), 'utf8'),
  );
}

/** Changes constants as the source is read, so that the engine needs no switch for it. */
const smallLimits = {
  name: 'small-limits',
  setup({ onLoad }) {
    const files = Object.entries(SMALL_LIMITS);
    const patched = new Map(files.map(([file, constants]) => [path.join(root, file), withConstants(file, constants)]));
    onLoad({ filter: /\.ts$/ }, ({ path: file }) => ({ contents: patched.get(file), loader: 'ts' }));
  },
};

async function main() {
  const folder = mkdtempSync(path.join(tmpdir(), 'weir-simulate-'));
  const outfile = path.join(folder, 'simulator.js');
  // Ctrl-C reaches the simulator too. Outliving it lets the bundle be removed.
  process.on('SIGINT', () => {});
  try {
    await build({
      entryPoints: [path.join(root, 'test/simulation/main.ts')],
      alias: { 'weir-stream': path.join(root, 'lib/index.ts') },
      plugins: args.includes('--small-limits') ? [smallLimits] : [],
      bundle: true,
      platform: 'node',
      target: 'node20',
      outfile,
    });
    const run = spawnSync(process.execPath, ['--max-semi-space-size=64', outfile, ...args], { stdio: 'inherit' });
    process.exitCode = run.status ?? 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

main();
