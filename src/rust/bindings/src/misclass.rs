//! Routines of the `misclass` topic.

use crate::Routines;

pub const ROUTINES: Routines = &[];
