// Compiles the source into dist/, and bundles the dashboard.
const { spawnSync } = require('node:child_process');
const path = require('node:path');

const root = path.join(__dirname, '..');
const tsc = path.join(path.dirname(require.resolve('typescript/package.json')), 'bin', 'tsc');

// Types are checked by `npm run typecheck`; skipping that here keeps `npm ci` quick.
const compiled = spawnSync(process.execPath, [tsc, '--noCheck'], { cwd: root, stdio: 'inherit' });
const web = spawnSync(process.execPath, [path.join(__dirname, 'build-web.js')], { cwd: root, stdio: 'inherit' });
process.exitCode = compiled.status === 0 && web.status === 0 ? 0 : 1;
