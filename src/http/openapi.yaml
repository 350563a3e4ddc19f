openapi: 3.1.0
info:
  title: stirgate
  version: set when served
  description: Verification for SBCs, the call log, lists, the audit trail and probes. Paths under /console/ serve the web page only, and may change.
  license: { name: MIT, identifier: MIT }
security: [{ token: [] }]
paths:
  /stir/v1/verification:
    post:
      operationId: verify
      summary: Screen a call, in the ATIS-1000082 or the 3GPP Ms shape
      description: The answer has the shape of the request. A request without an identity is a heartbeat, and is not logged.
      parameters:
        - {
            name: X-RequestID,
            in: header,
            schema: { type: string },
            description: Echoed. A retry with the same value is no replay.,
          }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [verificationRequest]
              properties:
                verificationRequest:
                  anyOf: [{ $ref: "#/components/schemas/AtisRequest" }, { $ref: "#/components/schemas/MsRequest" }]
      responses:
        "200":
          description: The verdict, also when verification failed.
          headers:
            X-RequestID: { schema: { type: string }, description: The request's own, or a new UUID. }
            X-Stirgate-Action: { schema: { $ref: "#/components/schemas/Action" }, description: What the rules decided. }
            X-Stirgate-Ref: { schema: { type: string }, description: For /api/outcomes. }
            X-Stirgate-Score: { schema: { type: string }, description: 'Such as 82;reasons="sweep,new-caller".' }
          content:
            application/json:
              schema:
                type: object
                required: [verificationResponse]
                properties:
                  verificationResponse:
                    oneOf: [{ $ref: "#/components/schemas/AtisResponse" }, { $ref: "#/components/schemas/MsResponse" }]
        default:
          description: 400 bad JSON or a bad field; 401 no or wrong token; 403 foreign Host; 413 over 64 KB; 415 not JSON; 429 too many wrong tokens.
          content: { application/json: { schema: { $ref: "#/components/schemas/RequestError" } } }
  /api/calls:
    get:
      operationId: listCalls
      summary: Search the call log, newest first
      parameters:
        - &direction { name: direction, in: query, schema: { enum: [inbound, outbound], default: inbound } }
        - &text {
            name: text,
            in: query,
            schema: { type: string },
            description: "Part of a number or of the caller's name, whatever its accents; or a whole Call-ID.",
          }
        - &caller { name: caller, in: query, schema: { type: string }, description: "Part of the caller's number." }
        - &called { name: called, in: query, schema: { type: string }, description: "Part of the called number." }
        - &number {
            name: number,
            in: query,
            schema: { type: string },
            description: "The whole caller, as it is logged.",
          }
        - &status { name: status, in: query, schema: { type: array, items: { $ref: "#/components/schemas/Status" } } }
        - &action { name: action, in: query, schema: { type: array, items: { $ref: "#/components/schemas/Action" } } }
        - &wouldBe { name: wouldBe, in: query, schema: { type: array, items: { $ref: "#/components/schemas/Action" } } }
        - &attest { name: attest, in: query, schema: { type: array, items: { enum: [A, B, C] } } }
        - &result { name: result, in: query, schema: { type: array, items: { $ref: "#/components/schemas/Result" } } }
        - &ending { name: ending, in: query, schema: { type: array, items: { $ref: "#/components/schemas/Ending" } } }
        - &challenge {
            name: challenge,
            in: query,
            schema: { type: array, items: { $ref: "#/components/schemas/Challenge" } },
          }
        - &scoreOver { name: scoreOver, in: query, schema: { type: integer, minimum: 0, maximum: 100 } }
        - &spam {
            name: spam,
            in: query,
            schema: { type: boolean },
            description: "Scored over 70, or acted on by the rules.",
          }
        - &stopped {
            name: stopped,
            in: query,
            schema: { type: boolean },
            description: "Rejected, diverted or failed the challenge, or would have been.",
          }
        - &honest {
            name: honest,
            in: query,
            schema: { type: boolean },
            description: "Acted on, and its caller was since talked with or marked as not spam.",
          }
        - &reason { name: reason, in: query, schema: &texts { type: array, items: { type: string } } }
        - &spc { name: spc, in: query, schema: *texts }
        - &trunk { name: trunk, in: query, schema: *texts }
        - &rule { name: rule, in: query, schema: *texts }
        - &since {
            name: since,
            in: query,
            schema: { type: string },
            description: "ISO 8601, Unix seconds, or an age such as 7d.",
          }
        - &until { name: until, in: query, schema: { type: string }, description: "Like since, and not included." }
        - &before {
            name: before,
            in: query,
            schema: { type: integer },
            description: "Ids below this one. For the next page.",
          }
        - &after {
            name: after,
            in: query,
            schema: { type: integer },
            description: "Ids above this one. For what is new.",
          }
        - &limit { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000, default: 100 } }
      responses:
        "200":
          description: The calls that match every parameter.
          content:
            application/json:
              schema:
                type: object
                required: [calls]
                properties:
                  {
                    calls:
                      {
                        type: array,
                        items:
                          {
                            anyOf:
                              [
                                { $ref: "#/components/schemas/Call" },
                                { $ref: "#/components/schemas/LoggedOutboundCall" },
                              ],
                          },
                      },
                  }
        default: { $ref: "#/components/responses/Error" }
  /api/calls.csv:
    get:
      operationId: exportCalls
      summary: Every call that matches, newest first, as CSV
      parameters:
        - *direction
        - *spam
        - *stopped
        - *honest
        - *text
        - *caller
        - *called
        - *number
        - *status
        - *action
        - *wouldBe
        - *attest
        - *result
        - *ending
        - *challenge
        - *scoreOver
        - *reason
        - *spc
        - *trunk
        - *rule
        - *since
        - *until
        - *before
        - *after
        - { name: limit, in: query, schema: { type: integer, minimum: 1 } }
        - { name: bom, in: query, schema: { type: boolean }, description: "Begin with a byte order mark, for Excel." }
      responses:
        "200": { description: The fields of Call., content: { text/csv: { schema: { type: string } } } }
        default: { $ref: "#/components/responses/Error" }
  /api/calls.txt:
    get:
      operationId: exportTraceback
      summary: The evidence that a carrier needs to trace these calls back
      parameters:
        [
          *direction,
          *text,
          *caller,
          *called,
          *number,
          *status,
          *action,
          *wouldBe,
          *attest,
          *result,
          *ending,
          *challenge,
          *scoreOver,
          *spam,
          *stopped,
          *honest,
          *reason,
          *spc,
          *trunk,
          *rule,
          *since,
          *until,
          *before,
          *after,
          *limit,
        ]
      responses:
        "200":
          { description: A paragraph for each inbound call., content: { text/plain: { schema: { type: string } } } }
        default: { $ref: "#/components/responses/Error" }
  /api/calls/{id}/trace:
    get:
      operationId: getTrace
      summary: The SIP of both legs of one of the last 500 calls, with its secrets masked
      parameters: &ofCall [{ name: id, in: path, required: true, schema: { type: integer } }]
      responses:
        "200":
          {
            description: The messages.,
            content: { application/json: { schema: { $ref: "#/components/schemas/Trace" } } },
          }
        default: { $ref: "#/components/responses/Error" }
  /api/calls/{id}/trace.pcap:
    get:
      operationId: exportTrace
      summary: The same as a capture
      parameters: *ofCall
      responses:
        "200": { description: Each message is a UDP datagram., content: { application/vnd.tcpdump.pcap: {} } }
        default: { $ref: "#/components/responses/Error" }
  /api/calls/{id}:
    get:
      operationId: getCall
      summary: One call with its evidence
      parameters: *ofCall
      responses:
        "200":
          description: The call.
          content:
            application/json:
              schema:
                type: object
                required: [call]
                properties:
                  call:
                    anyOf:
                      - allOf: [{ $ref: "#/components/schemas/Call" }, { $ref: "#/components/schemas/Evidence" }]
                      - $ref: "#/components/schemas/LoggedOutboundCall"
        default: { $ref: "#/components/responses/Error" }
  /api/findings:
    get:
      operationId: listFindings
      summary: What is wrong, and how to mend it
      responses:
        "200":
          description: Errors first, then warnings and notes.
          content:
            application/json:
              schema:
                type: object
                required: [findings]
                properties:
                  findings:
                    type: array
                    items:
                      type: object
                      required: [id, level, text, fix]
                      properties:
                        id: { type: string }
                        level: { enum: [error, warning, note] }
                        text: { type: string }
                        fix: { type: string }
        default: { $ref: "#/components/responses/Error" }
  /api/screen:
    post:
      operationId: screen
      summary: Screen a call that the PBX keeps
      description: An empty field is an absent one. A form writes headers.Name, and may hold the token as access_token. 422 for a bad field.
      requestBody:
        required: true
        content:
          application/json: &query
            schema:
              type: object
              required: [called]
              properties:
                caller: { type: string }
                called: { type: string }
                name: { type: string }
                identity: &values { type: [string, array], items: { type: string } }
                headers: { type: object, additionalProperties: *values }
                trunk: { type: string }
                callId: { type: string, description: The same query under the same one is the same call. }
                canAsk: { type: [boolean, string], description: The PBX can ask for a key itself. }
          application/x-www-form-urlencoded: *query
      responses:
        "200":
          description: What to do with the call. The fields from elseAction on come only with a challenge.
          content:
            application/json:
              schema:
                type: object
                required: [ref, action, code, to, label, name, status, attest, verstat, score, known, rule]
                properties:
                  ref: &textOrNull { type: [string, "null"] }
                  action: { $ref: "#/components/schemas/Action" }
                  code: { type: [integer, "null"] }
                  to: *textOrNull
                  label: *textOrNull
                  mark: { type: string }
                  name: { type: string, description: Ready to show. }
                  status: { $ref: "#/components/schemas/Status" }
                  attest: { enum: [A, B, C, null] }
                  verstat: { $ref: "#/components/schemas/Verstat" }
                  score: { type: [integer, "null"] }
                  known: { type: boolean }
                  rule: *textOrNull
                  elseAction: { enum: [label, divert, reject] }
                  elseTo: *textOrNull
                  elseLabel: *textOrNull
                  elseMark: { type: string }
                  elseName: { type: string }
                  digit: { type: string }
                  tries: { type: integer }
                  wait: { type: number, description: Seconds. }
        default: { $ref: "#/components/responses/Error" }
  /prompts/{name}:
    get:
      operationId: getPrompt
      summary: A recording for the PBX to play
      security: []
      parameters:
        - name: name
          in: path
          required: true
          schema: { type: string }
          description: A digit, goodbye, reported or nothing-to-report, with .wav.
      responses:
        "200": { description: 16-bit audio at 8 kHz., content: { audio/wav: {} } }
        default: { $ref: "#/components/responses/Error" }
  /api/outcomes:
    post:
      operationId: tellOutcome
      summary: Say what became of a call, or that the PBX has placed one
      description: An empty field is an absent one. Sent twice, it counts once. 404 for an unknown or expired ref; 422 for a bad field.
      requestBody:
        required: true
        content:
          application/json: &outcome
            schema:
              anyOf: [{ $ref: "#/components/schemas/Outcome" }, { $ref: "#/components/schemas/OutboundCall" }]
          application/x-www-form-urlencoded: *outcome
      responses:
        "200":
          description: It is learned and saved.
          content:
            application/json: { schema: { type: object, required: [ok], properties: { ok: { const: true } } } }
        default: { $ref: "#/components/responses/Error" }
  /api/reports:
    post:
      operationId: report
      summary: Say that a call or a number is spam, or is wanted
      description: All reports through the API count as one reporter. wanted clears the number's reports, and makes it known.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [as]
              properties:
                number:
                  { type: string, description: "Give this or call. A report of spam is about its last call, if any." }
                call: { type: integer, description: An id from the call log. }
                as: { enum: [spam, wanted] }
      responses:
        "200":
          description: What is now learned of the caller; null if it withheld its number, or for a pbx token.
          content:
            application/json:
              schema:
                type: object
                required: [as, learned]
                properties:
                  as: { enum: [spam, wanted] }
                  learned: { anyOf: [{ $ref: "#/components/schemas/Learned" }, { type: "null" }] }
        default: { $ref: "#/components/responses/Error" }
  /api/learned/{number}:
    get:
      operationId: getLearned
      summary: What the filter has learned of one number
      parameters: &ofNumber [{ name: number, in: path, required: true, schema: { type: string } }]
      responses: &learned
        "200":
          description: Zeros and nulls where nothing is learned.
          content:
            application/json:
              schema:
                { type: object, required: [learned], properties: { learned: { $ref: "#/components/schemas/Learned" } } }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: eraseLearned
      summary: Erase what the filter has learned of one number, on every node
      parameters: *ofNumber
      responses: *learned
  /api/lists:
    get:
      operationId: listLists
      summary: The lists that rules use, and the other files in lists/
      responses:
        "200":
          description: The lists.
          content: { application/json: { schema: { $ref: "#/components/schemas/Lists" } } }
        default: { $ref: "#/components/responses/Error" }
  /api/lists/{file}/entries:
    get:
      operationId: listEntries
      summary: A list's entries, in the file's order
      parameters:
        - &file { name: file, in: path, required: true, schema: { type: string }, description: Its name under lists/. }
        - { name: text, in: query, schema: { type: string }, description: Part of a number or of a note. }
        - { name: expired, in: query, schema: { type: boolean }, description: Also those that have expired. }
        - { name: offset, in: query, schema: { type: integer, minimum: 0 } }
        - *limit
      responses:
        "200":
          description: The entries that match.
          content: { application/json: { schema: { $ref: "#/components/schemas/Entries" } } }
        default: { $ref: "#/components/responses/Error" }
    post:
      operationId: addEntry
      summary: Add an entry, or change the note or the expiry of one that is there
      parameters: [*file]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [number]
              properties:
                number: { type: string, description: "A number, a prefix ending in *, or a sip: URI." }
                note: &note { type: [string, "null"], maxLength: 200 }
                expires: &expires
                  type: [string, integer, "null"]
                  description: ISO 8601, Unix seconds, or a length of time such as 30d.
      responses:
        "200":
          description: It is in the list.
          content: { application/json: { schema: { $ref: "#/components/schemas/Change" } } }
        default: { $ref: "#/components/responses/Error" }
  /api/lists/{file}/entries/{number}:
    delete:
      operationId: removeEntry
      summary: Remove an entry; 404 if there is none
      parameters: [*file, { name: number, in: path, required: true, schema: { type: string } }]
      responses:
        "200":
          description: It is removed.
          content: { application/json: { schema: { $ref: "#/components/schemas/Change" } } }
        default: { $ref: "#/components/responses/Error" }
  /api/lists/{file}/import:
    post:
      operationId: importEntries
      summary: Add the entries of a file, all or none
      parameters:
        - *file
        - { name: note, in: query, schema: *note }
        - { name: expires, in: query, schema: *expires }
        - {
            name: preview,
            in: query,
            schema: { type: boolean },
            description: "Says what it would add, and adds nothing.",
          }
      requestBody:
        required: true
        description: Any file that can be a list, of up to 16 MB and 200,000 entries.
        content: { text/csv: {}, text/vcard: {}, application/octet-stream: {} }
      responses:
        "200":
          description: They are in the list.
          content: { application/json: { schema: { $ref: "#/components/schemas/Change" } } }
        default: { $ref: "#/components/responses/Error" }
  /api/rules/{file}:
    parameters:
      - &ruleFile {
          name: file,
          in: path,
          required: true,
          schema: { type: string },
          description: "Such as default.yaml.",
        }
    get:
      operationId: getRules
      summary: A rule file's text
      responses: &ruleText
        "200":
          { description: The text., headers: { ETag: { schema: { type: string } } }, content: { application/yaml: {} } }
        default: { $ref: "#/components/responses/Error" }
    put:
      operationId: saveRules
      summary: Save a rule file; it holds for the next call
      description: 412 if it has changed since If-Match; 422 if "stirgate check" would fail.
      parameters: &versions
        - { name: If-Match, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { type: string }, description: "* for a file that must be new." }
      requestBody: &draft { required: true, description: Up to 1 MB., content: { application/yaml: {} } }
      responses: &saved
        "200":
          {
            description: It is saved.,
            content: { application/json: { schema: { $ref: "#/components/schemas/Change" } } },
          }
        default: { $ref: "#/components/responses/Error" }
  /api/rules/{role}/{file}:
    parameters: &ofDomain [{ name: role, in: path, required: true, schema: { enum: [from, to] } }, *ruleFile]
    get: { operationId: getDomainRules, summary: The same for a domain's file, responses: *ruleText }
    put:
      {
        operationId: saveDomainRules,
        summary: The same for a domain's file,
        parameters: *versions,
        requestBody: *draft,
        responses: *saved,
      }
  /api/rules/{file}/preview:
    parameters: [*ruleFile]
    post:
      operationId: previewRules
      summary: Check a text, and say what it would have changed in the last week
      parameters:
        &latest [{ name: limit, in: query, schema: { type: integer }, description: Only so many of the latest calls. }]
      requestBody: *draft
      responses: &preview
        "200":
          {
            description: It could be saved.,
            content: { application/json: { schema: { $ref: "#/components/schemas/Preview" } } },
          }
        default: { $ref: "#/components/responses/Error" }
  /api/rules/{role}/{file}/preview:
    parameters: *ofDomain
    post:
      {
        operationId: previewDomainRules,
        summary: The same for a domain's file,
        parameters: *latest,
        requestBody: *draft,
        responses: *preview,
      }
  /api/audit:
    get:
      operationId: listChanges
      summary: Who changed what, newest first
      parameters:
        - { name: text, in: query, schema: { type: string }, description: "Part of a number, a name or a note." }
        - *before
        - *limit
      responses:
        "200":
          description: The changes that match.
          content: { application/json: { schema: { $ref: "#/components/schemas/Audit" } } }
        default: { $ref: "#/components/responses/Error" }
  /openapi.json:
    get:
      operationId: describe
      summary: This document
      responses:
        "200": { description: This document., content: { application/json: { schema: { type: object } } } }
        default: { $ref: "#/components/responses/Error" }
  /healthz:
    get:
      operationId: health
      summary: Whether the process runs
      security: []
      responses:
        "200":
          description: It does.
          content:
            {
              application/json: { schema: { type: object, required: [status], properties: { status: { const: ok } } } },
            }
  /readyz:
    get:
      operationId: readiness
      summary: Whether new calls should come here
      security: []
      responses:
        "200": { $ref: "#/components/responses/Readiness" }
        "503": { $ref: "#/components/responses/Readiness" }
  /metrics:
    get:
      operationId: metrics
      summary: Prometheus metrics
      security: []
      responses:
        "200": { description: The text format., content: { text/plain: { schema: { type: string } } } }
components:
  securitySchemes:
    token:
      {
        type: http,
        scheme: bearer,
        description: "A viewer's token gets 403 for anything but a GET and a preview of rules. A pbx token may only screen and verify calls, and send outcomes and reports.",
      }
  responses:
    Error:
      description: The request was refused, for the reason given.
      content:
        { application/json: { schema: { type: object, required: [error], properties: { error: { type: string } } } } }
    Readiness:
      description: Ready, or why not.
      content:
        application/json:
          schema: { type: object, required: [ready, causes], properties: { ready: { type: boolean }, causes: *texts } }
  schemas:
    Status: { enum: [verified, no-identity, bad-info, bad-credential, invalid, stale] }
    Action: { enum: [annotate, allow, reject, label, divert, challenge] }
    Challenge: { enum: [passed, failed, fax, hung-up, stopped, not-asked] }
    Result: { enum: [answered, rejected, redirected, cancelled, failed, queried] }
    Ending: { enum: [answered, stopped, pbx-refused, unanswered, advice, diverted, forwarded, left, interrupted] }
    AnsweredBy: { enum: [person, voicemail, menu, queue] }
    Length: { type: [integer, string], description: "Milliseconds, or a length such as 95s." }
    Outcome:
      type: object
      required: [ref]
      properties:
        ref: { type: string, description: "X-Stirgate-Ref, of a call of the last week." }
        answeredBy: { $ref: "#/components/schemas/AnsweredBy" }
        talk: { $ref: "#/components/schemas/Length" }
        duration: { $ref: "#/components/schemas/Length" }
        code: { type: [integer, string], description: "The PBX's refusal, such as 404." }
        challenge: { enum: [passed, failed] }
        report: { enum: [spam, wanted] }
    OutboundCall:
      type: object
      required: [direction, called]
      properties:
        direction: { const: outbound }
        caller: { type: string }
        called: { type: string }
        talk: { $ref: "#/components/schemas/Length" }
    Verstat:
      enum:
        [TN-Validation-Passed, TN-Validation-Passed-B, TN-Validation-Passed-C, TN-Validation-Failed, No-TN-Validation]
    Party:
      type: object
      description: One of the two is needed. Of a list, the first counts. A tn is E.164, with or without the plus.
      properties:
        tn: &oneOrMore { type: [string, array, "null"], items: { type: string } }
        uri: *oneOrMore
    AtisRequest:
      type: object
      description: With an identity, from and to are required.
      properties:
        identity: { type: string, description: The value of the Identity header. }
        from: { $ref: "#/components/schemas/Party" }
        to: { $ref: "#/components/schemas/Party" }
        time: &time { type: integer, description: "The Date header, in Unix seconds." }
        requestId:
          &requestId { type: [string, number], description: "Echoed. A retry with the same value is no replay." }
    MsRequest:
      type: object
      required: [identityHeader, from, to]
      properties:
        identityHeader: { type: string, description: The Identity header with the SHAKEN PASSporT. }
        identityHeaders: { type: array, items: { type: string }, description: The other Identity headers. }
        from: { $ref: "#/components/schemas/Party" }
        to: { $ref: "#/components/schemas/Party" }
        dest: { $ref: "#/components/schemas/Party", description: "The Request-URI, if it differs from to." }
        time: *time
        requestId: *requestId
        protectedHeaders:
          { type: array, items: { type: string }, description: "Header lines, such as 'Resource-Priority: ets.0'." }
    AtisResponse:
      type: object
      required: [verstat]
      properties:
        verstat: { $ref: "#/components/schemas/Verstat" }
        reasoncode: { type: integer, description: "The SIP code of the failure, or of the rule that rejects the call." }
        reasontext: { type: string }
        reasondesc: { type: string }
        verstatPriority: &priority
          enum: [RPH-Validation-Passed, RPH-Validation-Failed, No-RPH-Validation]
          description: Only if the call has an rph token or a Resource-Priority.
        scheme: &byCarrier { const: carrier, description: Only if the verdict is the carrier's. }
        retargeted: &retargeted { const: true, description: Only if the call was signed for a number that is not ours. }
        requestId: *requestId
    MsResponse:
      type: object
      required: [verstatValue, verifyResults]
      properties:
        verstatValue: { $ref: "#/components/schemas/Verstat" }
        divResult:
          type: array
          items:
            type: object
            required: [verstatValue]
            properties: { div: { description: The div claim. }, verstatValue: { $ref: "#/components/schemas/Verstat" } }
        verifyResults:
          type: array
          items:
            type: object
            required: [verifyResult]
            properties:
              verifyResult:
                type: object
                required: [ppt, status]
                properties:
                  ppt: { type: string, description: Empty for a base PASSporT. }
                  status: { enum: [pass, fail] }
                  validClaims: { type: object }
                  reasonCode: { type: integer }
                  reasonText: { type: string }
                  reasonDescription: { type: string }
                  passport: { type: string, description: "The PASSporT that failed, as it was sent." }
        reasonCode: { type: integer, description: Only if a rule rejects the call. }
        reasonText: { type: string }
        reasonDescription: { type: string }
        verstatPriority: *priority
        scheme: *byCarrier
        retargeted: *retargeted
        requestId: *requestId
    RequestError:
      type: object
      required: [requestError]
      properties:
        requestError:
          type: object
          properties:
            serviceException: &exception
              type: object
              required: [messageId, text, variables]
              properties: { messageId: { type: string }, text: { type: string }, variables: *texts }
            policyException: *exception
    Call:
      type: object
      required: [id, at, trunk, callId, caller, callerName, called, status, verstat, action, result, code]
      properties:
        id: { type: integer }
        at: { type: integer, description: Unix milliseconds. }
        trunk: { type: string }
        callId: { type: string }
        caller: { type: string }
        callerName: { type: string }
        called: { type: string }
        status: { $ref: "#/components/schemas/Status" }
        reason: &maybeText { type: [string, "null"] }
        scheme:
          enum: [passport, rfc4474, draft-06, p-asserter, carrier, null]
          description: The kind of signature, or carrier where the verdict is the carrier's.
        verstat: { $ref: "#/components/schemas/Verstat" }
        attest: { enum: [A, B, C, null] }
        spc: *maybeText
        action: { $ref: "#/components/schemas/Action" }
        actionDetail:
          {
            type: [string, "null"],
            description: "The code of a reject, the text of a label, the target of a divert, or a challenge's else.",
          }
        wouldBe: { type: [string, "null"], description: "In monitor mode, the action that enforcing would have taken." }
        wouldBeDetail: *maybeText
        rule: *maybeText
        result: { $ref: "#/components/schemas/Result" }
        code: { type: integer, description: The final SIP response. }
        duration: { type: [integer, "null"], description: "Milliseconds, once an answered call has ended." }
        challenge: { anyOf: [{ $ref: "#/components/schemas/Challenge" }, { type: "null" }] }
        challengeDetail: { type: [string, "null"], description: "Why the caller failed, or was not asked." }
        score: { type: [integer, "null"], description: "From 0 to 100; null for a call that was not screened." }
        ref: *maybeText
        disposition:
          { type: string, description: "What became of it, such as no-answer. docs/outcomes.md has the list." }
        rang: { type: [boolean, "null"], description: Whether the PBX said that it was ringing. }
        endedBy: { enum: [caller, pbx, stirgate, null] }
        codeBy: { enum: [pbx, stirgate, null], description: Whose response code is. }
        answeredBy: { anyOf: [{ $ref: "#/components/schemas/AnsweredBy" }, { type: "null" }] }
        talk: { type: [integer, "null"], description: "Milliseconds with a person, as the PBX has told it." }
    LoggedOutboundCall:
      type: object
      description: It has the fields of Call. Those that are not named here are null.
      required: [direction, id, at, trunk, callId, caller, called, result, code]
      properties:
        direction: { const: outbound }
        id: { type: integer }
        at: { type: integer }
        trunk: { type: string }
        callId: { type: string }
        caller: { type: string }
        called: { type: string }
        attest: { enum: [A, B, C, null], description: What stirgate signed it with. }
        result: { $ref: "#/components/schemas/Result" }
        code: { type: integer }
        reason: { type: [string, "null"], description: "Why, where stirgate itself failed it." }
        duration: { type: [integer, "null"] }
    Trace:
      type: object
      required: [messages, omitted]
      properties:
        omitted: { type: integer, description: Messages from the middle of a long call that found no room. }
        messages:
          type: array
          items:
            type: object
            required: [at, from, to, text]
            properties:
              at: { type: number, description: Unix milliseconds. }
              from: { type: string, description: Address and port. }
              to: { type: string }
              transport: { enum: [udp, tcp, tls] }
              leg: { enum: [caller, callee] }
              sent: { type: boolean, description: By stirgate. }
              text: { type: string }
    Preview:
      type: object
      required: [errors, warnings, tests]
      properties:
        errors: &remarks
          type: array
          items: { type: object, properties: { line: { type: [integer, "null"] }, message: { type: string } } }
        warnings: *remarks
        tests:
          {
            type: array,
            items:
              { type: object, properties: { name: { type: string }, line: { type: integer }, ok: { type: boolean } } },
          }
        unknown: { type: string, description: Why the call log cannot tell. The fields below are then missing. }
        since: { type: integer }
        whole: { type: boolean, description: False if the limit left out calls that count. }
        calls: { type: integer }
        changed: { type: integer }
        changes:
          { type: array, items: { type: object }, description: 'The latest 50, as in "stirgate policy replay --json".' }
        rules: { type: array, items: { type: object } }
    Learned:
      type: object
      required: [number, known, reports]
      description: Times are Unix milliseconds.
      properties:
        number: { type: string }
        known: { enum: [wanted, dialled, talked, passed, null], description: Why it is known. }
        vouching:
          { enum: [failed, unsigned, C, B, A, null], description: A call that is vouched for less is not known. }
        reports: { type: integer, description: How many of our numbers reported it. }
        vouchedReports: { type: integer, description: Those that also count against its calls with attestation A. }
        reportedAt: &maybeTime { type: [integer, "null"] }
        wantedAt: *maybeTime
        weCalledAt: *maybeTime
        talkedAt: *maybeTime
        passUntil: *maybeTime
        vouchedCalls: &callsSeen
          type: [object, "null"]
          description: Counts fade with time. Bad calls went to a trap, were misdialled or were hung up at once.
          properties: { calls: { type: integer }, bad: { type: integer }, last: { type: integer } }
        otherCalls: *callsSeen
    Evidence:
      type: object
      required: [detail, checks, tokens, facts]
      properties:
        detail: { type: string }
        source:
          type: [object, "null"]
          description: Where the INVITE came from.
          properties: { transport: { enum: [udp, tcp, tls] }, address: { type: string }, port: { type: integer } }
        identity:
          &asTheyCame { type: [array, "null"], items: { type: string }, description: These headers as they came. }
        diversion: *asTheyCame
        origid: *maybeText
        callReason: *maybeText
        ruleAt: { type: [object, "null"], properties: { file: { type: string }, line: { type: integer } } }
        wouldBeRule: *maybeText
        spared: { enum: [monitor, call-back, missing-file, null], description: Why wouldBe was not done. }
        reasons:
          type: array
          description: The heaviest first. Their weights add up to the score.
          items:
            type: object
            required: [name, weight, text]
            properties: { name: { type: string }, weight: { type: integer }, text: { type: string } }
        checks:
          type: array
          items:
            type: object
            required: [name, ok, detail]
            properties: { name: { type: string }, ok: { type: boolean }, detail: { type: string } }
        tokens:
          {
            type: array,
            items: { type: object },
            description: "Each identity header, with its decoded claims and certificate chain.",
          }
        facts:
          type: object
          description: What the rules read.
          properties:
            retargeted: { type: boolean, description: It was signed for a number that is not ours. }
            surge: { type: boolean, description: Strangers were calling far faster than usual. Absent if not. }
            concurrent:
              { type: object, description: "The calls in progress by trunk, called and caller, if a rule asked." }
    Lists:
      type: object
      required: [lists, clustered]
      properties:
        clustered: { type: boolean, description: Other nodes have list files of their own. }
        lists:
          type: array
          items:
            type: object
            required: [file, name, entries, usedBy]
            properties:
              file: { type: string, description: Its name in a path. One outside lists/ begins with ../ }
              name: { type: string, description: Its name in a rule. }
              entries: { type: [integer, "null"], description: Null if it is not loaded. }
              usedBy: *texts
    Entries:
      type: object
      required: [entries, more]
      properties:
        more: { type: boolean }
        problems: { type: array, items: { type: string }, description: The bad rows. }
        entries:
          type: array
          items:
            type: object
            required: [number, note, expires, expired, line]
            properties:
              number: { type: string }
              note: { type: string }
              expires: { type: [string, "null"], description: ISO 8601. }
              expired: { type: boolean }
              line: { type: integer }
    Change:
      type: object
      required: [changed, problems]
      properties:
        changed: { type: boolean, description: False if the list was as wanted already. }
        problems: { type: array, items: { type: string }, description: Why the change may do less than was meant. }
        number: { type: string, description: As it is written in the list. Not for an import. }
        added: { type: integer, description: Of an import. }
        present: { type: integer, description: Entries of an import that the list had already. }
        skipped: { type: integer, description: Rows of an import that hold no number. }
        first:
          {
            type: array,
            items: { type: object },
            description: "Of a previewed import: the first entries that it would add.",
          }
        warnings: { type: array, items: { type: object }, description: Of a rule file. }
        undo: { type: string, description: For the console. }
    Audit:
      type: object
      required: [entries, more]
      properties:
        more: { type: boolean }
        entries:
          type: array
          items:
            type: object
            required: [id, at, action, address]
            properties:
              id: { type: integer }
              at: { type: string, description: ISO 8601. }
              action: { type: string }
              by: { type: string, description: The token's name. The first release did not record it. }
              address: { type: string }
              number: { type: string }
              call: { type: integer }
              note: { type: string }
              expires: { type: string }
              added: { type: integer }
              file: { type: string, description: A rule file. }
              diff: { type: string, description: What changed in it. }
              edits:
                type: array
                items: { type: object, properties: { list: { type: string }, edit: { enum: [add, remove] } } }
