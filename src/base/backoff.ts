/** The wait after so many failures in a row. It doubles each time, from `first` up to `longest`. */
export const backoff = (failures: number, first: number, longest: number) =>
  Math.min(first * 2 ** (failures - 1), longest);
