//! Score tests of what the fits assume: that the second stage needs no further terms, that a trait's
//! being missing depends on nothing else, and that the controls were not matched.

use super::added::{Added, Exposures, add_each};
use super::cases::{Subjects, Traits};
use super::layout::{Layout, Model};
use super::likelihood::FullLikelihood;
use crate::Result;
use crate::inference::{sandwich, spread};
use crate::likelihood::{
    Binary, Design, Evaluation, Likelihood, Link, Maximum, Objective, Predictors, maximise,
};
use crate::numeric::lanes::Lane;
use crate::numeric::linear::{Matrix, PseudoInverse, Vector, pseudo_inverse};
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};
use crate::working::ScoreTest;

/// A log odds ratio with less information than this rests on cells too thin for a chi-squared test.
const LEAST_INFORMATION: f64 = 1.0;

/// The result where there is nothing to test.
pub const UNTESTED: ScoreTest = ScoreTest { statistic: 0.0, df: 0 };

/// The inverse of a symmetric matrix in the directions whose eigenvalue is above `floor`, and their
/// number.
fn invert_above(matrix: &Matrix, floor: f64) -> (Matrix, usize) {
    let PseudoInverse { inverse, flat } = pseudo_inverse(matrix, floor);
    (inverse, matrix.nrows() - flat.ncols())
}

/// The null fit's parameters among those of a model with more. Bases are built column by column, so
/// the leading parameters keep their meaning.
fn padded(null: &Maximum, size: usize) -> Vector {
    null.parameters.clone().resize_vertically(size, 0.0)
}

/// Rao's test of the parameters that `null` lacks, from the larger model `at` its maximum. With
/// `meat`, the clusters' sum of squared scores, it is divided by the mean design effect if that is
/// above one (Rao and Scott's correction).
fn score_test(
    null: &Maximum,
    at: &Evaluation,
    to_natural: &Matrix,
    meat: Option<Matrix>,
) -> ScoreTest {
    let (leading, size) = (null.parameters.len(), at.score.len());
    let added = size - leading;
    let own = to_natural.view((leading, leading), (added, added));
    let Some(natural) = own.transpose().try_inverse().filter(|_| added > 0) else {
        return UNTESTED;
    };
    // Takes scores to the added coefficients' efficient scores.
    let mut efficient = Matrix::identity(size, size).remove_rows(0, leading);
    let between = at.information.view((leading, 0), (added, leading));
    efficient.columns_mut(0, leading).copy_from(&(-between * &null.curvature.inverse));
    let efficient = natural * efficient;
    let information = &efficient * &at.information * efficient.transpose();
    let (inverse, df) = invert_above(&information, LEAST_INFORMATION);
    let effect = meat
        .map_or(1.0, |meat| (&efficient * meat * efficient.transpose()).dot(&inverse) / df as f64);
    let score = efficient * &at.score;
    ScoreTest { statistic: score.dot(&(inverse * &score)) / effect.max(1.0), df }
}

/// Tests the `further` contrasts of the intercepts, at the maximum of a `model`'s likelihood.
pub fn test_intercepts(
    mut model: Model,
    further: &Matrix,
    smaller: &FullLikelihood,
    null: &Maximum,
) -> Result<ScoreTest> {
    model.extend(0, further);
    let layout = Layout::new(model, &smaller.subjects.sample)?;
    let likelihood = FullLikelihood { layout: &layout, ..*smaller };
    let parameters = padded(null, layout.kept.len());
    let slopes = layout.slopes(&parameters);
    let write = |block: &Block, (): &mut (), out: &mut [Lane]| {
        out.copy_from_slice(&likelihood.scores(block, &slopes));
    };
    let meat = (likelihood.sample().clusters())
        .map(|_| spread(&likelihood.sample(), layout.features(), || (), write))
        .transpose()?
        .map(|found| layout.span.tr_mul(&found.covariance) * &layout.span);
    Ok(score_test(null, &likelihood.evaluate(&parameters)?, &layout.to_natural, meat))
}

/// What further contrasts would add to some covariates' slopes, in the likelihood of the cases' traits.
/// The intercepts get those contrasts too, so that they cannot pass for slopes.
pub fn score_interactions(
    mut model: Model,
    traits: Traits,
    sample: Sample,
    covariates: &Exposures,
) -> Result<Vec<Added>> {
    model.extend(0, &covariates.contrasts);
    let (layout, subjects) = (Layout::new(model, &sample)?, Subjects::new(traits, sample));
    let likelihood = FullLikelihood::among_cases(&layout, &subjects);
    add_each(&likelihood, &likelihood.maximise()?.parameters, covariates, |_, added| Ok(added))
}

/// Pearson's test that every cluster has the same share of cases. Matched sets have far less than
/// chance would give.
pub fn test_matching(traits: Traits, sample: &Sample) -> ScoreTest {
    let Some(clusters) = sample.clusters() else { return UNTESTED };
    let mut totals = vec![(0.0, 0.0); sample.cluster_count().unwrap_or(0) + 1];
    for row in (0..sample.visited()).map(|position| sample.row(position)) {
        let (cases, size) = &mut totals[clusters[row] as usize];
        *cases += sample.unweighted_count(row) * f64::from(traits.groups[row] > 0);
        *size += sample.unweighted_count(row);
    }
    totals.retain(|&(_, size)| size > 0.0);
    let share = totals.iter().map(|own| own.0).sum::<f64>() / sample.unweighted_size();
    let squares = totals.iter().map(|(cases, size)| (cases - size * share).powi(2) / size);
    ScoreTest { statistic: squares.sum::<f64>() / (share * (1.0 - share)), df: totals.len() - 1 }
}

/// The cases, copied out so that further columns take no room for the controls.
struct Cases<'a> {
    traits: Traits<'a>,
    rows: Vec<usize>,
    columns: Vec<Vec<f64>>,
    counts: Option<Vec<f64>>,
    clusters: Option<Vec<i32>>,
}

impl<'a> Cases<'a> {
    fn new(columns: &[&[f64]], traits: Traits<'a>, sample: &Sample) -> Self {
        let rows: Vec<usize> = (0..sample.rows()).filter(|&row| traits.groups[row] > 0).collect();
        let gather = |column: &[f64]| rows.iter().map(|row| column[row % column.len()]).collect();
        Self {
            traits,
            columns: columns.iter().map(|column| gather(column)).collect(),
            counts: sample.unweighted_counts().map(gather),
            clusters: sample.clusters().map(|ids| rows.iter().map(|&row| ids[row]).collect()),
            rows,
        }
    }

    /// Whether a trait is at a level, which is 0 if it is missing.
    fn indicator(&self, position: usize, level: i32) -> Vec<f64> {
        let Traits { levels, observed, groups } = self.traits;
        let seen = |row: usize| observed[(groups[row] as usize - 1) * levels.len() + position];
        self.rows.iter().map(|&row| f64::from(seen(row) == level)).collect()
    }

    /// Tests the `added` columns in a logistic regression of a trait's being missing on the cases'
    /// columns and those `given`. A trait that is never missing has no degree of freedom.
    fn test(&self, position: usize, given: &[&[f64]], added: &[&[f64]]) -> Result<ScoreTest> {
        let codes: Vec<i32> = self.indicator(position, 0).iter().map(|&x| x as i32).collect();
        if !codes.contains(&1) {
            return Ok(UNTESTED);
        }
        let sample = Sample::new(self.rows.len())
            .with_any_counts(self.counts.as_deref())
            .with_clusters(self.clusters.as_deref());
        let leading = || self.columns.iter().map(Vec::as_slice).chain(given.iter().copied());
        let model = Binary { link: Link::Logit, codes: &codes, lowest_event: 1 };
        let small = Design::new(leading().collect(), &sample)?;
        let small = Likelihood { model, predictors: Predictors::new(vec![&small]), sample };
        let null = maximise(&small, Vector::zeros(small.predictors.dimension()))?;
        let large = Design::new(leading().chain(added.iter().copied()).collect(), &sample)?;
        let large = Likelihood { model, predictors: Predictors::new(vec![&large]), sample };
        let size = large.predictors.dimension();
        let parameters = padded(&null, size);
        let at = large.evaluate(&parameters)?;
        // Between slices of the identity, the sandwich is its meat.
        let (inverse, flat) = (Matrix::identity(size, size), Matrix::zeros(size, 0));
        let curvature = PseudoInverse { inverse, flat };
        let plain = Maximum { parameters, curvature, ..null.clone() };
        let meat = sample.clusters().map(|_| sandwich(&large, &plain)).transpose()?;
        Ok(score_test(&null, &at, &large.predictors.to_natural(), meat))
    }
}

/// For each trait, tests whether its being missing depends on the known levels of the others, given
/// `columns` and which of the others are missing.
pub fn test_missingness(
    columns: &[&[f64]],
    traits: Traits,
    sample: &Sample,
) -> Result<Vec<ScoreTest>> {
    let (cases, count) = (Cases::new(columns, traits, sample), traits.levels.len());
    let lacking: Vec<_> = (0..count).map(|position| cases.indicator(position, 0)).collect();
    let levels: Vec<Vec<_>> = (0..count)
        .map(|own| (2..=traits.levels[own]).map(|level| cases.indicator(own, level)).collect())
        .collect();
    let tests = parallel::map(count, |position| {
        let others = || (0..count).filter(|&other| other != position);
        let given: Vec<&[f64]> = others().map(|other| lacking[other].as_slice()).collect();
        let added = others().flat_map(|other| &levels[other]).map(Vec::as_slice);
        cases.test(position, &given, &added.collect::<Vec<_>>())
    })?;
    tests.into_iter().collect()
}
