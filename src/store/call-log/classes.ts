// Classes of calls, as SQL. A figure and the list of calls behind it both take theirs from here.

/** A migration indexes by WOULD_STOP, so a change to either needs another. */
export const STOPPED = `(action IN ('reject', 'divert') OR challenge IS 'failed')`;
export const WOULD_STOP = `(${STOPPED} OR would_be IN ('reject', 'divert'))`;
export const SPAM = `((score > 70 OR ifnull(would_be, action) NOT IN ('annotate', 'allow'))
  AND ifnull(challenge, '') NOT IN ('passed', 'fax'))`;
