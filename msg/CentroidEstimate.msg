# The result of one epoch, as one robot computed it.

std_msgs/Header header           # stamped when this robot's pose was sampled
uint64 epoch
string[] roster                  # the robots that were averaged
geometry_msgs/Point centroid     # the mean of their sampled positions, m
geometry_msgs/Vector3 velocity   # the mean of their velocities, m/s; with stand-ins, the commanded one
geometry_msgs/Vector3 mean_slot  # the mean slot of those that have one, m
uint32 steps                     # that the epoch took, step 0 included
float64 age                      # seconds from the arrival of the sampled pose to this message
string[] stand_ins               # with `roster: stand_in`, the robots that were not averaged. If there
                                 # are any, the three means take each to be at its place in the formation
