# yaml-language-server: $schema=../schema.json
#
# Example: every stranger is asked for a key once, on one number and at night. It covers calls to ask-strangers.example;
# to use its rules for all calls, copy them into default.yaml, after the allows and "blocked callers".
# With "challenge: { remember: 30d }" in stirgate.yaml, a caller who passes is known, and is not asked again.

rules:
  - name: strangers on the main line
    if: { known: false, called: ["+12025550100"] }
    then: { action: challenge, else: { action: divert, to: "7000" } }

  - name: strangers at night
    if: { known: false, hours: { zone: America/New_York, from: "20:00", to: "07:00" } }
    then: { action: challenge, else: { action: divert, to: "7000" } }

tests:
  - name: a stranger on the main line is asked
    call: { called: "+12025550100", at: "2026-01-15T12:00:00-05:00" }
    expect: challenge
  - name: one who has passed rings
    call: { called: "+12025550100", known: true }
    expect: annotate
  - name: on another line, a stranger rings by day
    call: { at: "2026-01-15T12:00:00-05:00" }
    expect: annotate
  - name: and is asked at night, and can leave a message
    call: { at: "2026-01-15T23:00:00-05:00", challenge: failed }
    expect: { action: divert, to: "7000" }
