// Makes `npm install --global git+URL` work, and does nothing otherwise.
//
// npm prepares its clone with a second `npm install`, which inherits --global. So the build tools are not installed,
// and the package's global folder becomes a link to the clone, which is soon deleted. That would also wipe out the
// dependencies being unpacked there, but npm waits with those for a package that has `bundleDependencies`.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';

const { env } = process;
const clone = realpathSync('.');
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';

if (isGlobal && basename(clone).startsWith('git-clone')) {
  if (!existsSync('node_modules/typescript')) {
    const local = ['--global=false', '--location=project', `--prefix=${clone}`];
    const args = [env.npm_execpath, 'ci', ...local, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
    execFileSync(process.execPath, args, { stdio: 'inherit' });
  } else {
    // The second call, just before the clone is packed.
    const installed = join(env.npm_config_global_prefix, 'lib/node_modules', env.npm_package_name);
    if (existsSync(installed) && lstatSync(installed).isSymbolicLink() && realpathSync(installed) === clone) {
      unlinkSync(installed);
      mkdirSync(installed);
    }
  }
}
