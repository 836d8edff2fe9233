// Weir is compiled to CommonJS, which esbuild cannot prune. These plugins leave out the largest parts that Lambda never runs.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Plugin } from 'esbuild';
import type { Project } from '../../lib/platforms/project/load';

const OWN_LIBRARY = path.join(__dirname, '..', '..', 'lib') + path.sep;

/** A module that exports just those parts of a library that a pattern finds in one of Weir's own files. */
function usedPartsOf(library: string, importer: string, use: RegExp): string {
  const names = [...readFileSync(importer, 'utf8').matchAll(use)].map(([, name]) => name);
  return `export { ${[...new Set(names)].join()} } from ${JSON.stringify(library)};`;
}

export const leanSdk: Plugin = {
  name: 'lean-sdk',
  setup(bundler): void {
    // Lambda puts credentials in the environment, so profiles, SSO and STS are never asked.
    bundler.onLoad({ filter: /[\\/]@aws-sdk[\\/]credential-provider-node[\\/]dist-cjs[\\/]index\.js$/ }, () => ({
      contents: 'exports.defaultProvider = require("@aws-sdk/credential-provider-env").fromEnv;',
    }));
    // Weir sends four of the S3 client's hundred commands. Only its build as ES modules can be pruned.
    bundler.onResolve({ filter: /^@aws-sdk\/client-s3$/ }, ({ path: client, kind, importer }) => {
      if (kind !== 'require-call' || !importer.startsWith(OWN_LIBRARY)) return undefined;
      const pluginData = usedPartsOf(`${client}/dist-es/index.js`, importer, /\b(S3Client|[A-Z]\w+Command)\b/g);
      return { namespace: 's3-parts', path: path.relative(OWN_LIBRARY, importer), pluginData };
    });
    bundler.onLoad({ filter: /^/, namespace: 's3-parts' }, (args) => ({
      contents: args.pluginData,
      resolveDir: __dirname,
    }));
    // The SDK loads this parser of user agents only in a browser. A pipeline's own use of it stays.
    bundler.onResolve({ filter: /^bowser$/ }, ({ importer }) =>
      /[\\/]@aws-sdk[\\/]/.test(importer) ? { external: true } : undefined,
    );
  },
};

/** zod's translations alone are a fifth of a bundle. They stay only if the project's own files mention them. */
export function leanZod({ watchFiles }: Project): Plugin {
  const sources = watchFiles.filter((file) => /\.[cm]?[jt]sx?$/.test(file));
  const usesLocales = sources.some((file) => /\blocales\b/.test(readFileSync(file, 'utf8')));
  return {
    name: 'lean-zod',
    setup(bundler): void {
      bundler.onResolve({ filter: /^zod(\/|$)/ }, ({ path: zod, kind, importer, resolveDir }) => {
        if (kind !== 'require-call') return undefined;
        // With one build of zod for `require` and another for `import`, a bundle could hold both.
        if (!importer.startsWith(OWN_LIBRARY)) return bundler.resolve(zod, { kind: 'import-statement', resolveDir });
        return {
          namespace: 'zod-parts',
          path: path.relative(OWN_LIBRARY, importer),
          pluginData: usedPartsOf(zod, importer, /\bz\.(\w+)/g),
        };
      });
      bundler.onLoad({ filter: /^/, namespace: 'zod-parts' }, (args) => ({
        contents: args.pluginData,
        resolveDir: __dirname,
      }));
      if (usesLocales) return;
      bundler.onLoad({ filter: /[\\/]zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
        contents: 'export { default as en } from "./en.js";',
      }));
    },
  };
}
