// The build of atom_sums_lanes.h for any processor.
#include "prior/npmle/atom_sums_lanes.h"
