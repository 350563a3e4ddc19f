# stirgate's settings. Paths are relative to this file, and ${NAME} in a value reads the environment.
# "stirgate check" validates them. As written, everything stays on this machine.

# Where stirgate takes SIP. For a real trunk, give this machine's address. tls:// also needs "tls" below.
listen: ["udp://127.0.0.1:5060", "tcp://127.0.0.1:5060"]

# Behind NAT: the public name or address for Via and Contact. With a trunk that registers, auto follows a change.
# advertise: sbc.example.com

trunks:
  carrier:
    # Your carrier's signalling addresses, networks or host names. Any other sender gets 403.
    sources: [127.0.0.1/32]
    # Where the PBX's own calls go.
    target: "udp://127.0.0.1:5080"
    # b2bua carries the call; redirect only answers with the verdict.
    mode: b2bua
    # Your numbers on this trunk, toll-free ones too.
    # numbers: ["+120255501*", "+18005550101"]
    # If the carrier sends its own verdict (verstat), the header in which to believe it.
    # carrier-verdict: [P-Asserted-Identity]
    # Behind NAT: the public address of the PBX's audio.
    # media-address: 198.51.100.200
    # If the carrier wants a registration:
    # register: true
    # username: "12025550199"
    # password: "${TRUNK_PASSWORD}"
# With several trunks, a call leaves by the one whose numbers hold the caller's.
outbound: by-caller

pbx:
  # In failover order. Requests from these addresses are outbound calls.
  targets: ["udp://127.0.0.2:5060"]

# How to read numbers that have no +, in calls, rules and lists.
country: US

# No roots are shipped, and until there are some, signed calls reach the PBX marked No-TN-Validation.
# In the US, "countries: [US]" in place of "anchors: certs" fetches them. Elsewhere, put them into certs/
# (certs/README.md says where they come from). Then remove the # from the next two lines.
# trust:
#   anchors: certs

# The rule files. The shipped default.yaml marks every call and rejects none.
policies: policies

# What teaches the spam score beyond ordinary calls: numbers of yours that no honest caller has, and a code that
# people dial to report their last call.
# spam:
#   traps: ["+1202555019*"]
#   report-code: "*77"

# Lists that are fetched on schedule. This one holds the numbers that people have reported to the US Federal Trade
# Commission. To use it, remove the # from the five lines below, and from its rule in policies/default.yaml.
# feeds:
#   ftc:
#     url: "https://www.ftc.gov/sites/default/files/DNC_Complaint_Numbers_{date}.csv"
#     every: 1d
#     keep: 30d

# For rules that ask callers to press a key. Open these UDP ports to your carrier.
# challenge:
#   ports: 40000-40199
#   remember: 30d

# The call log, the console's token and what else outlives a restart.
data: data

# The console, the API and the metrics. The token comes from STIRGATE_TOKEN, or is made at the first start.
http:
  listen: 127.0.0.1:8080
  # A token for each person, so that the audit trail says who. A viewer changes nothing.
  # tokens:
  #   help-desk: { role: viewer, token: "${HELP_DESK_TOKEN}" }

# Where to post what goes wrong, and each morning the calls that were stopped. Slack and Teams can show it.
# alerts:
#   webhook: "${ALERT_WEBHOOK}"

# tls:
#   cert: tls/cert.pem
#   key: tls/key.pem

# call-log:
#   max-age: 90d
#   max-size: 2GB

# Only for several nodes, which then share replay memory, rates, what is learned and the emergency call-back window.
# redis: "redis://127.0.0.1:6379"
