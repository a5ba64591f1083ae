//! A Cox model for each cause, in which an event counts for its share of that cause.
//!
//! The risk sets need only the times, which are known for all. A doubly robust share has no slope in
//! its working models where they are right, so the influence values take them as given.

use std::borrow::Cow;

use super::first_stage::transform;
use super::robust::Shares;
use super::study::FollowUp;
use super::variance::{Fit, check_size, square_root};
use crate::Result;
use crate::cox::{Baseline, Cox, RiskSets, Rows, Times};
use crate::inference::{Coefficients, spread, unseen_allowance, unseen_variance};
use crate::likelihood::{Design, Evaluation, Maximum, Objective, Termination, maximise};
use crate::numeric::lanes::{Lane, ZERO, add_product, add_scaled, weighted};
use crate::numeric::linear::{Matrix, PseudoInverse, Vector, block_diagonal, pseudo_inverse};
use crate::numeric::parallel;
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::{Block, Sample};
use crate::working::ScoreTest;

/// About this many rows give the starting values.
const PILOT_ROWS: usize = 30_000;

pub struct CoxHazards<'a> {
    pub follow_up: FollowUp<'a>,
    /// Numbered from 1.
    pub strata: Option<&'a [i32]>,
    /// The first is constant.
    pub columns: Vec<&'a [f64]>,
    pub shares: Shares<'a>,
}

/// One cause's fit.
pub(super) struct CauseFit<'a> {
    pub cox: Cox<'a>,
    pub maximum: Maximum,
    pub baseline: Baseline<'a>,
    /// The events' weights in influence values.
    pub varying: &'a [f64],
}

/// What is known of the current block.
pub(super) struct Space {
    pub rows: Rows,
    pub event: Vec<Lane>,
    pub scores: Vec<Lane>,
}

impl Space {
    pub fn new(cox: &Cox) -> Self {
        let lanes = vec![ZERO; cox.dimension()];
        Self { rows: cox.rows(), event: lanes.clone(), scores: lanes }
    }
}

impl<'a> CauseFit<'a> {
    fn new(cox: Cox<'a>, varying: &'a [f64], maximum: Maximum) -> Result<Self> {
        Ok(Self { cox, baseline: Baseline::new(cox, &maximum.parameters)?, maximum, varying })
    }

    /// One subject's score residuals.
    pub fn scores<'s>(&self, block: &Block, space: &'s mut Space) -> &'s [Lane] {
        self.cox.load(block, self.maximum.parameters.as_slice(), &mut space.rows);
        self.baseline.residuals(block, &space.rows, &mut space.event, &mut space.scores);
        let weights = block.load(self.varying);
        if self.cox.risk_weights.is_some() {
            space.scores.iter_mut().for_each(|own| *own = weighted(&space.rows.risk_weight, own));
        }
        space
            .scores
            .iter_mut()
            .zip(&space.event)
            .for_each(|(score, event)| add_product(score, &weights, event));
        &space.scores
    }

    /// One subject's influence on the parameters.
    pub fn influence(&self, block: &Block, space: &mut Space) -> Vec<Lane> {
        transform(&self.maximum.curvature.inverse, self.scores(block, space))
    }

    /// The variance that `unseen` errors in the events' shares add to the parameters.
    pub fn unseen_variance(&self, unseen: &[f64]) -> Result<Matrix> {
        let sample = &self.cox.sample;
        let fill = |block: &Block, space: &mut Space, out: &mut [Lane]| {
            self.scores(block, space);
            out.copy_from_slice(&transform(&self.maximum.curvature.inverse, &space.event));
            block.map(|row| unseen[row] * sample.weight(row).powi(2))
        };
        let rows = sample.select(|row| unseen[row] > 0.0);
        unseen_variance(
            &sample.with_subset(&rows),
            self.cox.dimension(),
            || Space::new(&self.cox),
            fill,
        )
    }

    /// The robust score test of effects that change by one step at each of `cuts`. The score for a step
    /// is that of the events up to it.
    fn trend_test(&self, exit: &[f64], cuts: &[f64]) -> Result<ScoreTest> {
        let (size, parameters) = (self.cox.dimension(), &self.maximum.parameters);
        let up_to = |weights: &[f64], cut: f64| -> Vec<f64> {
            weights
                .iter()
                .zip(exit)
                .map(|(&own, &time)| if time <= cut { own } else { 0.0 })
                .collect()
        };
        let all = self.cox.event_weights.unwrap_or_default();
        let weights: Vec<_> =
            cuts.iter().map(|&cut| [up_to(all, cut), up_to(self.varying, cut)]).collect();
        let (mut score, mut slope, mut steps) =
            (Vector::zeros(size), Matrix::zeros(size, size), Vec::new());
        for [values, varying] in &weights {
            let cox = Cox { event_weights: Some(values), ..self.cox };
            let found = cox.evaluate(parameters)?;
            score += found.score;
            slope -= found.information;
            steps.push(CauseFit::new(cox, varying, self.maximum.clone())?);
        }
        let influence = |block: &Block, space: &mut Space, out: &mut [Lane]| {
            out.copy_from_slice(&transform(&slope, &self.influence(block, space)));
            for step in &steps {
                out.iter_mut()
                    .zip(step.scores(block, space))
                    .for_each(|(out, own)| add_scaled(out, 1.0, own));
            }
        };
        let variance =
            spread(&self.cox.sample, size, || Space::new(&self.cox), influence)?.covariance;
        let precision = pseudo_inverse(&variance, 1e-8 * self.cox.size());
        Ok(ScoreTest {
            statistic: score.dot(&(precision.inverse * &score)),
            df: size - precision.flat.ncols(),
        })
    }
}

impl CoxHazards<'_> {
    /// Calls `then` with a copy whose rows are in order of exit. They then meet the tables of event times
    /// in order too, which for many rows is far quicker.
    pub fn sorted<T>(&self, then: impl FnOnce(&CoxHazards) -> Result<T>) -> Result<T> {
        fn arrange<V: Copy>(order: &[i32], values: &[V]) -> Vec<V> {
            let rows = (0..order.len()).map(|place| Ranking(order).row(place));
            if values.len() == 1 { values.to_vec() } else { rows.map(|row| values[row]).collect() }
        }
        fn borrow(columns: &[Vec<f64>]) -> Vec<&[f64]> {
            columns.iter().map(Vec::as_slice).collect()
        }
        let FollowUp { sample, entry, exit, recorded, causes } = self.follow_up;
        let order = &rank(exit)?;
        let each =
            |columns: &[&[f64]]| parallel::map_items(columns.to_vec(), |own| arrange(order, own));
        let (columns, values) = (each(&self.columns)?, each(&self.shares.values)?);
        let varying = self.shares.for_variance.as_deref().map(each).transpose()?;
        let unseen = self.shares.unseen.as_deref().map(each).transpose()?;
        let [entry, counts, weights] = [entry, sample.unweighted_counts(), sample.weights()]
            .map(|own| own.map(|own| arrange(order, own)));
        let [strata, clusters] =
            [self.strata, sample.clusters()].map(|own| own.map(|own| arrange(order, own)));
        let (counts, clusters, weights) =
            (counts.as_deref(), clusters.as_deref(), weights.as_deref());
        let sample = sample.with_any_counts(counts).with_clusters(clusters).with_weights(weights);
        let (exit, recorded) = (&arrange(order, exit), &arrange(order, recorded));
        then(&CoxHazards {
            follow_up: FollowUp { sample, entry: entry.as_deref(), exit, recorded, causes },
            strata: strata.as_deref(),
            columns: borrow(&columns),
            shares: Shares {
                values: borrow(&values),
                for_variance: varying.as_deref().map(borrow),
                unseen: unseen.as_deref().map(borrow),
            },
        })
    }

    fn risk_sets(&self, sample: &Sample) -> Result<RiskSets<'_>> {
        let FollowUp { entry, exit, recorded, .. } = self.follow_up;
        RiskSets::new(Times { exit, entry, strata: self.strata, events: recorded }, sample)
    }

    /// Zero, or for many rows the fit to some of them.
    fn start(&self, cox: Cox) -> Result<Vector> {
        let zeros = Vector::zeros(cox.dimension());
        let Some(rows) = cox.sample.thinned(PILOT_ROWS, 3) else { return Ok(zeros) };
        let sample = cox.sample.with_subset(&rows);
        let found =
            maximise(&Cox { sets: &self.risk_sets(&sample)?, sample, ..cox }, zeros.clone())?;
        Ok(if found.termination == Termination::Converged { found.parameters } else { zeros })
    }

    /// Calls `then` with every cause's fit.
    pub(super) fn with_fits<T>(&self, then: impl FnOnce(&[CauseFit]) -> Result<T>) -> Result<T> {
        let (sample, causes) = (self.follow_up.sample, self.shares.values.len());
        check_size(causes, causes * self.columns.len())?;
        let (sets, design) = parallel::join(
            || self.risk_sets(&sample),
            || Design::new(self.columns.clone(), &sample),
        );
        let (sets, design) = (&sets?, &design?);
        let (values, varying) =
            (weigh(&sample, &self.shares.values), weigh(&sample, self.shares.varying()));
        let fits = parallel::map(causes, |cause| {
            let (risk_weights, event_weights) = (sample.weights(), Some(&*values[cause]));
            let cox = Cox { sets, design, offset: None, sample, risk_weights, event_weights };
            CauseFit::new(cox, &varying[cause], maximise(&cox, self.start(cox)?)?)
        })?;
        then(&fits.into_iter().collect::<Result<Vec<_>>>()?)
    }

    /// The coefficients go cause by cause, without the constant. Their covariance is the inverse
    /// information if every cause is known and there are no clusters, and otherwise the sandwich.
    pub fn fit(&self, influence: bool) -> Result<Fit> {
        self.with_fits(|fits| {
            let (cox, sample, maximum) = (fits[0].cox, self.follow_up.sample, stacked(fits));
            let (size, bread) = (maximum.parameters.len(), &maximum.curvature.inverse);
            let jacobian = block_diagonal(vec![&cox.to_natural(); fits.len()]);
            let values = |block: &Block, space: &mut Space, out: &mut [Lane]| {
                for (cause, fit) in fits.iter().enumerate() {
                    out[cause * cox.dimension()..][..cox.dimension()]
                        .copy_from_slice(&fit.influence(block, space));
                }
            };
            let robust = self.shares.for_variance.is_some()
                || sample.clusters().is_some()
                || sample.weights().is_some();
            let mut covariance = if robust && size > 0 {
                spread(&sample, size, || Space::new(&cox), values)?.covariance
            } else {
                bread.clone()
            };
            for (cause, unseen) in
                self.shares.unseen.iter().flatten().enumerate().filter(|_| size > 0)
            {
                let (first, width) = (cause * cox.dimension(), cox.dimension());
                let mut own = covariance.view_mut((first, first), (width, width));
                own += unseen_allowance(&own.clone_owned(), fits[cause].unseen_variance(unseen)?);
            }
            let influence = (influence && size > 0).then(|| {
                sample.tabulate(
                    size,
                    || Space::new(&cox),
                    |block, space, out| {
                        values(block, space, out);
                        out.copy_from_slice(&transform(&jacobian, out));
                    },
                )
            });
            let width = self.columns.len() - 1;
            let kept =
                |cause: usize| cox.design.kept()[1..].iter().map(move |j| cause * width + j - 1);
            Ok(Fit {
                coefficients: Coefficients::new(&jacobian, &maximum, &covariance),
                kept: (0..fits.len()).flat_map(kept).collect(),
                root: &jacobian * square_root(&covariance),
                inverse_information: &jacobian * bread * jacobian.transpose(),
                rival: None,
                influence: influence.transpose()?,
                maximum,
            })
        })
    }

    /// For each cause, a test of proportional hazards against a trend over the periods between `cuts`.
    pub fn proportionality(&self, cuts: &[f64]) -> Result<Vec<ScoreTest>> {
        self.with_fits(|fits| {
            fits.iter().map(|fit| fit.trend_test(self.follow_up.exit, cuts)).collect()
        })
    }
}

/// Each column times the design weights.
fn weigh<'c>(sample: &Sample, columns: &[&'c [f64]]) -> Vec<Cow<'c, [f64]>> {
    let one = |&column: &&'c [f64]| match sample.weights() {
        Some(weights) => column.iter().zip(weights).map(|(own, weight)| own * weight).collect(),
        None => column.into(),
    };
    columns.iter().map(one).collect()
}

/// The maximum of the sum of the causes' partial likelihoods.
fn stacked(fits: &[CauseFit]) -> Maximum {
    let maxima = || fits.iter().map(|fit| &fit.maximum);
    let vector = |read: fn(&Maximum) -> &Vector| {
        Vector::from_vec(maxima().flat_map(read).copied().collect())
    };
    let matrix = |read: fn(&Maximum) -> &Matrix| block_diagonal(maxima().map(read));
    let worst = maxima().map(|own| own.termination).max_by_key(|&ending| ending as u8);
    Maximum {
        parameters: vector(|own| &own.parameters),
        evaluation: Evaluation {
            value: maxima().map(|own| own.evaluation.value).sum(),
            score: vector(|own| &own.evaluation.score),
            information: matrix(|own| &own.evaluation.information),
        },
        curvature: PseudoInverse {
            inverse: matrix(|own| &own.curvature.inverse),
            flat: matrix(|own| &own.curvature.flat),
        },
        termination: worst.unwrap_or(Termination::Converged),
        iterations: maxima().map(|own| own.iterations).max().unwrap_or(0),
    }
}
