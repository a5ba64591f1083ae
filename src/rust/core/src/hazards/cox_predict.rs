//! The cumulative incidence that cause-specific Cox models predict, with the infinitesimal jackknife.
//!
//! At each event time, with `a_k` the step in cause k's cumulative hazard and d their sum, survival falls
//! by the factor `exp(-d)` and cause k takes the share `a_k / d` of the fall.

use super::cox_fit::{CauseFit, CoxHazards, Space};
use crate::Result;
use crate::cox::fall;
use crate::inference::spread;
use crate::numeric::lanes::{Lane, ZERO, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::Block;

/// The subjects to predict for.
pub struct Profiles<'a> {
    /// The model's columns, of which one with a single value is constant.
    pub columns: Vec<&'a [f64]>,
    /// One for each, numbered from 1.
    pub strata: &'a [i32],
    /// In increasing order.
    pub times: &'a [f64],
    /// Whether to give the incidence of any cause, and not each one's.
    pub total: bool,
}

/// The time changes fastest, then the cause, then the profile.
pub struct Risks {
    pub estimates: Vec<f64>,
    pub variances: Vec<f64>,
    pub covariance: Option<Matrix>,
}

/// The incidence of some of the causes, for one profile.
///
/// Its slope at time t in cause l's baseline step at an earlier time s is `gain_l(s) - risk_l F(t)`.
struct Curve {
    stratum: usize,
    /// The stratum's first slot, from which the tables count.
    first: usize,
    risks: Vec<f64>,
    /// For each slot and cause: the gain, and its running total against the steps' variances.
    gains: Vec<[f64; 2]>,
    points: Vec<Point>,
}

struct Point {
    slot: usize,
    incidence: f64,
    /// In the parameters, cause by cause.
    gradient: Vec<f64>,
}

impl Curve {
    fn new(fits: &[CauseFit], profiles: &Profiles, row: usize, cause: usize) -> Self {
        let (cox, causes) = (fits[0].cox, fits.len());
        let (size, basis) = (cox.dimension(), cox.design.basis());
        let value = |&j: &usize| profiles.columns[j][row.min(profiles.columns[j].len() - 1)];
        let z = basis
            .transform
            .tr_mul(&Vector::from_vec(basis.kept.iter().map(value).collect()))
            .remove_row(0);
        let risks: Vec<f64> = fits.iter().map(|fit| z.dot(&fit.maximum.parameters).exp()).collect();
        let counted = |l: usize| f64::from(profiles.total || l == cause);
        // The slope of a baseline's cumulative hazard, at this profile and over its relative risk.
        let slope = |l: usize, slot: usize, j: usize| {
            z[j] * fits[l].baseline.hazard(slot) - fits[l].baseline.hazard_slopes(slot)[j]
        };
        let stratum = profiles.strata[row] as usize - 1;
        let first = cox.sets.slot_at(stratum, f64::NEG_INFINITY);
        let (mut gains, mut points) = (vec![[0.0; 2]; causes], Vec::new());
        let (mut slot, mut survival, mut incidence) = (first, 1.0, 0.0);
        let mut running = vec![0.0; causes * size];
        for &time in profiles.times {
            for next in slot + 1..=cox.sets.slot_at(stratum, time) {
                let step = |l: usize| {
                    risks[l] * (fits[l].baseline.hazard(next) - fits[l].baseline.hazard(slot))
                };
                let (all, own) = (0..causes)
                    .fold((0.0, 0.0), |(all, own), l| (all + step(l), own + counted(l) * step(l)));
                let (share, bend) = fall(all, (-all).exp());
                incidence += survival * own * share;
                for (l, fit) in fits.iter().enumerate() {
                    let gain =
                        risks[l] * (survival * (counted(l) * share + own * bend) + incidence);
                    let variance =
                        fit.baseline.hazard_variance(next) - fit.baseline.hazard_variance(slot);
                    gains.push([gain, gains[gains.len() - causes][1] + gain * variance]);
                    (0..size).for_each(|j| {
                        running[l * size + j] += gain * (slope(l, next, j) - slope(l, slot, j))
                    });
                }
                (slot, survival) = (next, survival * (-all).exp());
            }
            let whole = |at: usize| {
                running[at] - risks[at / size] * incidence * slope(at / size, slot, at % size)
            };
            points.push(Point {
                slot,
                incidence,
                gradient: (0..causes * size).map(whole).collect(),
            });
        }
        Self { stratum, first, risks, gains, points }
    }

    /// A subject's influence on a point. `line` is its row of [`subject_table`].
    fn influence(&self, fits: &[CauseFit], point: &Point, row: usize, line: &[f64]) -> f64 {
        let (sets, causes) = (fits[0].cox.sets, fits.len());
        let mut value = point.gradient.iter().zip(&line[2 * causes..]).map(|(a, b)| a * b).sum();
        if sets.stratum(row) != self.stratum {
            return value;
        }
        let (before, last) = sets.span(row);
        for (l, fit) in fits.iter().enumerate() {
            let lost = self.risks[l] * point.incidence;
            let gains = |slot: usize| self.gains[(slot - self.first) * causes + l];
            let expected = |slot: usize| gains(slot)[1] - lost * fit.baseline.hazard_variance(slot);
            value -= line[2 * l + 1]
                * (expected(last.min(point.slot)) - expected(before.min(point.slot)));
            if last <= point.slot {
                value += line[2 * l] * (gains(last)[0] - lost);
            }
        }
        value
    }
}

/// For one subject of each row: what its exit adds to each cause's baseline and its relative risk of that
/// cause, and then its influence on all the parameters.
fn subject_table(fits: &[CauseFit], width: usize) -> Result<Vec<f64>> {
    let cox = fits[0].cox;
    let fill = |block: &Block, space: &mut Space, out: &mut [Lane]| {
        for (l, fit) in fits.iter().enumerate() {
            out[2 * fits.len() + l * cox.dimension()..][..cox.dimension()]
                .copy_from_slice(&fit.influence(block, space));
            let weights = &space.rows.risk_weight;
            (out[2 * l], out[2 * l + 1]) = (ZERO, weighted(weights, &space.rows.relative_risk));
            for i in 0..block.positions.len() {
                let parts = fit.baseline.exit_parts(block, &space.rows, i);
                out[2 * l][i] = fit.varying[block.row(i)] * parts.event + weights[i] * parts.risk;
            }
        }
    };
    cox.sample.tabulate(width, || Space::new(&cox), fill)
}

impl CoxHazards<'_> {
    /// The work grows as the number of estimates times the number of rows, and if `joint` as that number
    /// of estimates again.
    pub fn predict(&self, profiles: &Profiles, joint: bool) -> Result<Risks> {
        self.with_fits(|fits| {
            let width = fits.len() * (2 + fits[0].cox.dimension());
            let table = subject_table(fits, width)?;
            let covariance = |points: &[(&Curve, &Point)]| {
                let influence = |block: &Block, (): &mut (), out: &mut [Lane]| {
                    for (out, (curve, point)) in out.iter_mut().zip(points) {
                        *out = block.map(|row| {
                            curve.influence(fits, point, row, &table[row * width..][..width])
                        });
                    }
                };
                Ok(spread(&self.follow_up.sample, points.len(), || (), influence)?.covariance)
            };
            let each = if profiles.total { 1 } else { fits.len() };
            let count = profiles.strata.len() * each;
            let curve = |at: usize| Curve::new(fits, profiles, at / each, at % each);
            if joint {
                let curves = parallel::map(count, curve)?;
                let points: Vec<_> = curves
                    .iter()
                    .flat_map(|own| own.points.iter().map(move |point| (own, point)))
                    .collect();
                let found: Matrix = covariance(&points)?;
                return Ok(Risks {
                    estimates: points.iter().map(|(_, point)| point.incidence).collect(),
                    variances: found.diagonal().as_slice().to_vec(),
                    covariance: Some(found),
                });
            }
            let found = parallel::map_with_progress(count, |at| {
                let own = curve(at);
                own.points
                    .iter()
                    .map(|point| Ok((point.incidence, covariance(&[(&own, point)])?[0])))
                    .collect::<Vec<Result<_>>>()
            })?;
            let (estimates, variances) = found.into_iter().flatten().collect::<Result<_>>()?;
            Ok(Risks { estimates, variances, covariance: None })
        })
    }
}
