// Calls as CSV, for `stirgate calls --csv` and the API alike.
import { printable } from '../../base/text.js';
import { SUMMARY_FIELDS } from './batch.js';
import type { CallSummary } from './call-record.js';

/** Scripts count on their places, so new ones go at the end. */
const COLUMNS = [...SUMMARY_FIELDS.slice(0, SUMMARY_FIELDS.indexOf('score') + 1), 'answeredBy', 'talk'] as const;

export const CSV_HEAD = `${COLUMNS.join(',')}\r\n`;
export const csvRows = (calls: CallSummary[]) => calls.map(csvLine).join('');

// Also after a semicolon, where a spreadsheet set up for another separator starts a new cell.
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function csvCell(value: string | number | boolean | null): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = printable(value).replace(FORMULA_START, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvLine(call: CallSummary): string {
  const cells = COLUMNS.map((field) => (field === 'at' ? new Date(call.at).toISOString() : call[field]));
  return `${cells.map(csvCell).join(',')}\r\n`;
}
