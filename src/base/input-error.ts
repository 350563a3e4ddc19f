/** Input or settings that cannot be used. Commands print the message alone and exit with 2. */
export class InputError extends Error {
  /** `file` or `file:line`. */
  readonly place: string | undefined;

  constructor(cause: string, at?: { file: string; line?: number | undefined }) {
    const place = at && `${at.file}${at.line ? `:${at.line}` : ''}`;
    super(place ? `${place}: ${cause}` : cause);
    this.place = place;
    this.name = 'InputError';
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}

const FILE_FAULTS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'no such file or folder',
  EACCES: 'permission denied',
  EISDIR: 'this is a folder, and a file is needed',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
};

export function fileError(file: string, error: unknown): InputError {
  return new InputError(FILE_FAULTS[codeOf(error) ?? ''] ?? messageOf(error), { file });
}

const LISTEN_FAULTS: Record<string, string> = {
  EADDRINUSE: 'the port is in use; stop the program that has it, or choose another port',
  EADDRNOTAVAIL: 'this machine has no such address; use one of its own, or 0.0.0.0 for all',
  EAFNOSUPPORT: 'this machine has no IPv6; use an IPv4 address',
  EACCES: 'a port below 1024 needs CAP_NET_BIND_SERVICE; grant that, or choose a higher port',
};

export const cannotListen = (place: string, error: unknown) =>
  `cannot listen on ${place}: ${LISTEN_FAULTS[codeOf(error) ?? ''] ?? messageOf(error)}`;
