# The step clock's word that an epoch may run up to a step. It holds no private data.

string clock        # the member that runs the clock
uint64 epoch
uint32 step         # the last step that may be sent
string[] roster     # who takes part
uint64[] sessions   # the current run of each of them, so that an old tick addresses nobody
uint32 periods      # the schedule's length
float64[] roots     # the inverse gain of each period; empty with `gains: paper`
uint16[] ring       # indices into the roster; if given, steps after 0 use only this ring's edges
uint32[] unused     # the edges that are out of use, as indices into a bundle's `edges`
string[] returning  # those of the roster that only listen, until they are back at their places
uint8[] signature   # Ed25519, by the clock
