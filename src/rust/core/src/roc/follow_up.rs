//! Follow-up until a horizon: what is known of it, and what is fitted to it.

use std::borrow::Cow;

use crate::numeric::ranking::Ranking;
use crate::working::Flexible;

/// How a subject's follow-up ended.
pub(super) const CENSORED: i32 = 0;
pub(super) const CASE: i32 = 1;
pub(super) const COMPETING: i32 = 2;
pub(super) const REACHED: i32 = 3;

pub struct FollowUp<'a> {
    /// Of the times, cut off at the horizon.
    pub ranking: Ranking<'a>,
    /// 0 if censored before the horizon, 1 for the event, 2 for a competing one, and 3 if free of any at the horizon.
    pub exits: &'a [i32],
    /// Each row's chance of being followed until its event or the horizon, if that is known.
    pub known: Option<&'a [f64]>,
    /// The hazard of censoring, by which subjects are put in strata. Without it there is one.
    pub censoring: Option<Flexible<'a>>,
    /// The hazards of the event and of its competitors. Without them the estimator is IPW.
    pub outcome: Option<Flexible<'a>>,
}

#[derive(Default)]
pub struct Followed<'a> {
    /// Each row's chance of being followed until its event, or else until the horizon.
    pub chances: Cow<'a, [f64]>,
    /// Its risk as of its last period, and the rest of its weight as a case. Both are empty under IPW.
    pub risks: Cow<'a, [f64]>,
    pub carried: Cow<'a, [f64]>,
    /// Its stratum of censoring from 0; empty if the chances are known.
    pub strata: Cow<'a, [i32]>,
    /// The share of all subjects who are free of events when follow-up all but ends for those like them.
    pub stranded: f64,
    /// The log-likelihood of the model of censoring, less that of one without covariates.
    pub gain: f64,
}

/// Each row's last period, and the number of them.
pub(super) struct Periods {
    pub last: Vec<u8>,
    pub count: usize,
    /// The place in the ranking of the first row that left at the end of each period but the last.
    pub ends: Vec<usize>,
}

/// Proportional hazards of one kind of exit.
pub(super) struct Hazard {
    /// The cumulative baseline within each period.
    pub baseline: Vec<f64>,
    /// Each row's log hazard ratio.
    pub scores: Vec<f64>,
    /// Each row's log cumulative baseline.
    pub offsets: Vec<f64>,
    pub gain: f64,
}
