//! Routines of the `subtypes` topic.

use crate::Routines;

pub const ROUTINES: Routines = &[];
