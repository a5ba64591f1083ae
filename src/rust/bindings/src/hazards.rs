//! Routines of the `hazards` topic.

use crate::Routines;

pub const ROUTINES: Routines = &[];
