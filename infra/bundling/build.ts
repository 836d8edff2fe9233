import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { build, type Plugin } from 'esbuild';
import { UsageError } from '../../lib/errors';
import type { Project } from '../../lib/project/load';
import { BUNDLE_NAMES, type BundleName } from './protocol';

const ENTRY = 'weir-entry';

/** `weir-stream` always means this very copy, as it does when the module is loaded locally. */
const ownCopy: Plugin = {
  name: 'own-copy',
  setup(bundler): void {
    bundler.onResolve({ filter: /^weir-stream(\/|$)/ }, (args) => ({ path: require.resolve(args.path) }));
  },
};

/** Lambda puts credentials in the environment. The rest of the SDK's chain (profiles, SSO, STS) is dead weight there. */
const lambdaCredentials: Plugin = {
  name: 'lambda-credentials',
  setup(bundler): void {
    bundler.onLoad({ filter: /[\\/]@aws-sdk[\\/]credential-provider-node[\\/]dist-cjs[\\/]index\.js$/ }, () => ({
      contents: 'exports.defaultProvider = require("@aws-sdk/credential-provider-env").fromEnv;',
    }));
  },
};

/**
 * Weir requires zod and users import it, which would bundle both of its builds. Its translations are a fifth of a
 * bundle, and esbuild cannot tell that they are unused, so they stay only if the project's own files mention them.
 */
function leanZod({ watchFiles }: Project): Plugin {
  const usesLocales = watchFiles.some(
    (file) => /\.[cm]?[jt]sx?$/.test(file) && /\blocales\b/.test(readFileSync(file, 'utf8')),
  );
  return {
    name: 'lean-zod',
    setup(bundler): void {
      bundler.onResolve({ filter: /^zod(\/|$)/ }, ({ path: name, kind, resolveDir }) =>
        kind === 'require-call' ? bundler.resolve(name, { kind: 'import-statement', resolveDir }) : undefined,
      );
      if (usesLocales) return;
      bundler.onLoad({ filter: /[\\/]zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
        contents: 'export { default as en } from "./en.js";',
      }));
    },
  };
}

function generatedEntries(entries: Readonly<Record<string, string>>): Plugin {
  return {
    name: 'generated-entries',
    setup(bundler): void {
      bundler.onResolve({ filter: new RegExp(`^${ENTRY}:`) }, (args) => ({ path: args.path, namespace: ENTRY }));
      bundler.onLoad({ filter: /^/, namespace: ENTRY }, (args) => ({
        contents: entries[args.path.slice(ENTRY.length + 1)],
        resolveDir: __dirname,
      }));
    },
  };
}

/** One self-contained CommonJS file for each entry's source text. It holds no path of this machine. */
async function bundleEach(
  project: Project,
  entries: Readonly<Record<string, string>>,
): Promise<Record<string, string>> {
  const { outputFiles } = await build({
    entryPoints: Object.keys(entries).map((name) => ({ in: `${ENTRY}:${name}`, out: name })),
    outdir: 'bundles',
    write: false,
    bundle: true,
    minify: true,
    // Error names come from class names.
    keepNames: true,
    platform: 'node',
    format: 'cjs',
    target: 'node24',
    legalComments: 'none',
    logLevel: 'silent',
    nodePaths: module.paths,
    banner: { js: '"use strict";const weirModuleUrl=require("node:url").pathToFileURL(__filename).href;' },
    define: {
      'import.meta.url': 'weirModuleUrl',
      'import.meta.filename': '__filename',
      'import.meta.dirname': '__dirname',
    },
    plugins: [generatedEntries(entries), ownCopy, lambdaCredentials, leanZod(project)],
  });
  return Object.fromEntries(outputFiles.map((file) => [path.basename(file.path, '.js'), file.text]));
}

function entryOf(name: BundleName, { entryFile, pipelines, feeds, params }: Project): string {
  // A feed's parameters may hold a key, which only the poller needs; and the poller needs no pipeline's.
  const owners = name === 'poller' ? feeds : pipelines;
  const choices = {
    pipelines: pipelines.map((pipeline) => pipeline.name),
    feeds: feeds.map((feed) => feed.name),
    params: Object.fromEntries(owners.map((owner) => [owner.name, params[owner.name]])),
  };
  // JSON.parse loads faster than a literal, and keeps a key named __proto__.
  return `
    const { createHandler } = require(${JSON.stringify(require.resolve(`../../functions/${name}`))});
    const choices = JSON.parse(${JSON.stringify(JSON.stringify(choices))});
    exports.handler = createHandler({ ...choices, module: require(${JSON.stringify(entryFile)}) });`;
}

export async function buildBundles(project: Project): Promise<Record<BundleName, string>> {
  return bundleEach(project, Object.fromEntries(BUNDLE_NAMES.map((name) => [name, entryOf(name, project)])));
}

/** A module that reads a file beside it works locally and would crash in Lambda. Better to hear of it at synth. */
export async function checkSelfContained(project: Project, emptyFolder: string): Promise<void> {
  const { entryFile } = project;
  const { probe } = await bundleEach(project, {
    probe: `
      try { require(${JSON.stringify(entryFile)}); } catch (error) { console.error(error.message); process.exit(1); }
      process.exit(0);`,
  });
  writeFileSync(path.join(emptyFolder, 'index.js'), probe);
  const run = spawnSync(process.execPath, ['index.js'], { cwd: emptyFolder, encoding: 'utf8' });
  if (run.status === 0) return;
  throw new UsageError(
    `${entryFile} does not load once it is bundled: ${run.stderr.trim().replaceAll(emptyFolder + path.sep, '')}\n` +
      'Deployed code has no files beside it. Import data as JSON, or declare it with param.file() or param.table().',
  );
}
