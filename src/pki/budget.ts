/** Enough for a leaf and an issuer in each of 16 Identity headers. */
export const NEW_CERTIFICATES_PER_CALL = 32;

/** Reading a certificate takes milliseconds, and the caller chooses how many there are. Known ones are free. */
export class CallBudget {
  private left = NEW_CERTIFICATES_PER_CALL;

  /** All or nothing, since half a chain is of no use. */
  spend(certificates: number): boolean {
    if (certificates > this.left) return false;
    this.left -= certificates;
    return true;
  }
}
