import { Command, CommanderError } from 'commander';
import { codeOf, InputError } from '../base/input-error.js';
import { VERSION } from '../base/version.js';

/** A command's module adds it to the program. Its action sets `process.exitCode` for a negative result. */
interface CommandModule {
  register(program: Command): void;
}

// Only the command that runs is loaded: `serve` need not hold sip.js, nor `verify` the web server.
const COMMANDS = new Map<string, () => Promise<CommandModule>>(
  'serve demo init/command check doctor/command verify/command trust cert sign call calls/command policy/command learn/command'
    .split(' ')
    .map((path) => [path.replace('/command', ''), () => import(`./${path}.js`)]),
);

export async function runProgram(argv: string[]): Promise<number> {
  process.stdout.on('error', (error) => {
    // As with `stirgate calls | head`. The service goes on without its log reader.
    if (codeOf(error) !== 'EPIPE') throw error;
    if (argv[2] !== 'serve') process.exit(0);
  });
  const program = new Command('stirgate')
    .description('Verifies STIR/SHAKEN and filters spam calls in front of a PBX.')
    .version(VERSION)
    .showHelpAfterError('Add --help for usage.')
    .exitOverride();
  const named = COMMANDS.get(argv[2] ?? '');
  const needed = argv[2] === '--version' ? [] : named ? [named] : COMMANDS.values();
  for (const load of needed) (await load()).register(program);
  try {
    await program.parseAsync(argv);
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if (!(error instanceof InputError)) throw error;
    process.stderr.write(`stirgate: ${error.message}\n`);
    return 2;
  }
}
