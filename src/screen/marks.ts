// What goes before a caller's name, beside a rule's label. The dial plans in deploy/ write the same.
export const VERIFIED_MARK = '[V]';
export const FORGED_MARK = 'Forged?';
