#!/usr/bin/env node
import { tuneEngineForCalls } from './cli/engine.js';

if (process.argv[2] === 'serve') tuneEngineForCalls();
const { runProgram } = await import('./cli/program.js');
process.exitCode = await runProgram(process.argv);
