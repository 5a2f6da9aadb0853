# One message on the directed edge sender -> receiver. Every field is authenticated.

uint8 HELLO=0    # opens the link (Noise KK, first message)
uint8 WELCOME=1  # completes it
uint8 STATE=2    # y = A_ji x_i for one step
uint8 ASK=3      # a STATE again, from a robot that still lacks the receiver's for this step
uint8 ANSWER=4   # a STATE again, in reply to an ASK
uint8 ORDERS=5   # the operator's orders and calls, and reports for it, passed along
uint8 KNOCK=6    # on a link that is down: the sender's version and digests, signed and not sealed
uint8 BEAT=7     # a sign of life, with any announcements of robots that the receiver lacks
uint8 TICK=8     # the clock's tick, with its roster and schedule until a TICK of epoch 0 acknowledges them
uint8 UNPLANNED=9  # not sent since protocol 3
uint8 OPENINGS=10      # with the tree: step 0 of several epochs, from `epoch` on
uint8 ASK_OPENINGS=11  # a request for those

uint64 epoch
uint64 plan      # digest of the epoch's roster and schedule; outside an epoch, the sender's session
uint64 counter   # rises with each message on the edge; the nonce
uint32 step
uint32 token     # ASK, ANSWER: when the ASK was sent; HELLO, WELCOME, BEAT: a tag of the swarm's keys; TICK: its repeats
uint8 kind
string sender
string receiver

# With `links: clear`, each lifted quantity after weighting, end to end, the position first.
# Empty on sealed links.
float64[] y
# The encrypted y and its tag, or the tag alone on clear links.
uint8[] sealed
