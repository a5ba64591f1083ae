//! Routines of the `accuracy` topic.

use crate::Routines;

pub const ROUTINES: Routines = &[];
