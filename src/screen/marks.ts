// What goes before a caller's name, beside a rule's label. The dial plans in deploy/ write the same.
export const VOUCHED = '[V]';
export const FORGED = 'Forged?';
