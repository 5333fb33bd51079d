// The build of atom_sums_lanes.h for any processor.
#include "prior/atom_sums_lanes.h"
