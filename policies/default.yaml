# yaml-language-server: $schema=schema.json
#
# For every call. A file in from/ or to/ comes first for its domain. Edits take hold within two seconds;
# "stirgate check" validates them.

# monitor decides and logs, and passes every call all the same.
mode: enforce

# How far the time of a signature may be from ours, either way.
freshness: 60s

# Also rfc4474, draft-06 and p-asserter.
schemes: [passport]

# What becomes of a call that is not verified, if no rule matches: annotate or reject.
# Many honest calls are still unsigned, or lose their signature on the way, so nothing is rejected here.
on:
  no-identity: annotate
  bad-info: annotate
  bad-credential: annotate
  invalid: annotate
  stale: annotate

# Avaya and IMS read verstat in the user part: "verstat: user".
annotate: { verstat: uri }

# Where a caller whom a rule blocks can complain. It is sent with 603 Network Blocked.
# redress: { url: "https://example.com/blocked-calls" }

# The first rule that matches decides. The console's Allow and Block buttons edit these three lists.
rules:
  # A number can be forged, so this holds only where the number is vouched for (attestation A).
  - name: allowed callers
    if: { caller-in: lists/allowed.csv }
    then: { action: allow }

  # For honest callers whose provider does not vouch for them. A call with a bad signature is still not allowed.
  - name: allowed even when unsigned
    if: { caller-in: lists/allowed-unsigned.csv, status: [verified, no-identity, bad-info] }
    then: { action: allow }

  - name: blocked callers
    if: { caller-in: lists/blocked.csv }
    then: { action: reject }

  # Needs the feed "ftc" in stirgate.yaml. Its reports are unverified, and a forged number is often a bystander's,
  # so label these calls and do not reject them.
  # - name: reported to the FTC
  #   if: { caller-in: feeds/ftc }
  #   then: { action: label, text: "Reported" }

  # The score is learned from this site's own calls. The call still rings, with this text before the caller's name.
  - name: likely spam
    if: { score: { over: 70 } }
    then: { action: label, text: "Spam?" }
