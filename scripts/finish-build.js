// What tsc leaves undone: the console's bundles, the files that are not TypeScript, and the command's executable bit.
import { chmodSync, cpSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'rolldown';

rmSync('dist/console', { recursive: true, force: true });
cpSync('src', 'dist', { recursive: true, filter: (path) => !/\.tsx?$|tsconfig\.json$/.test(path) });

const preactLicence = `/*! Preact\n${readFileSync('node_modules/preact/LICENSE', 'utf8')}*/`;
for (const [input, banner] of [['main.tsx', preactLicence], ['login.ts']]) {
  await build({
    input: `src/console/${input}`,
    platform: 'browser',
    tsconfig: 'src/console/tsconfig.json',
    external: ['uplot'],
    output: { dir: 'dist/console', banner, paths: { uplot: './uplot.js' } },
  });
}
chmodSync('dist/cli.js', 0o755);
