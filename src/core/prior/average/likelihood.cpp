// The build of likelihood_lanes.h for any processor.
#include "prior/average/likelihood_lanes.h"
