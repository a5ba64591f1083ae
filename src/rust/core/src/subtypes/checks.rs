//! Score tests of what the fits assume: that the intercepts need no further terms, and that a
//! trait's being missing does not depend on the other traits.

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
pub fn invert_above(matrix: &Matrix, floor: f64) -> (Matrix, usize) {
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

/// Tests the `further` contrasts of the intercepts, at the maximum of the full likelihood.
pub fn test_intercepts(
    mut model: Model,
    further: &Matrix,
    subjects: &Subjects,
    null: &Maximum,
) -> Result<ScoreTest> {
    let (before, added) = (model.contrasts.ncols(), further.ncols());
    model.contrasts = model.contrasts.resize_horizontally(before + added, 0.0);
    model.contrasts.columns_mut(before, added).copy_from(further);
    model.coefficients.extend((before..before + added).map(|contrast| (0, contrast)));
    let layout = Layout::new(model, &subjects.sample)?;
    let likelihood = FullLikelihood::new(&layout, subjects);
    let parameters = padded(null, layout.kept.len());
    let slopes = layout.slopes(&parameters);
    let write = |block: &Block, (): &mut (), out: &mut [Lane]| {
        out.copy_from_slice(&likelihood.scores(block, &slopes));
    };
    let meat = (subjects.sample.clusters)
        .map(|_| spread(&subjects.everyone(), layout.features(), || (), write))
        .transpose()?
        .map(|found| layout.span.tr_mul(&found.covariance) * &layout.span);
    Ok(score_test(null, &likelihood.evaluate(&parameters)?, &layout.to_natural, meat))
}

/// Tests the columns after the first `leading` in a logistic regression.
fn test_logistic(
    columns: &[&[f64]],
    leading: usize,
    codes: &[i32],
    sample: Sample,
) -> Result<ScoreTest> {
    let small = Design::new(columns[..leading].to_vec(), &sample)?;
    let large = Design::new(columns.to_vec(), &sample)?;
    let [small, large] = [&small, &large].map(|design| Likelihood {
        model: Binary { link: Link::Logit, codes, lowest_event: 1 },
        predictors: Predictors::new(vec![design]),
        sample,
    });
    let null = maximise(&small, Vector::zeros(small.predictors.dimension()))?;
    let size = large.predictors.dimension();
    let parameters = padded(&null, size);
    let at = large.evaluate(&parameters)?;
    // Between slices of the identity, the sandwich is its meat.
    let curvature =
        PseudoInverse { inverse: Matrix::identity(size, size), flat: Matrix::zeros(size, 0) };
    let plain = Maximum { parameters, curvature, ..null.clone() };
    let meat = sample.clusters.map(|_| sandwich(&large, &plain)).transpose()?;
    Ok(score_test(&null, &at, &large.predictors.to_natural(), meat))
}

/// For each trait, tests whether its being missing depends on the known levels of the others, given
/// `columns` and which of the others are missing. A trait that is never missing has no degree of
/// freedom.
pub fn test_missingness(
    columns: &[&[f64]],
    traits: Traits,
    sample: &Sample,
) -> Result<Vec<ScoreTest>> {
    // The cases are copied out, so that the traits' indicators take no room for the controls.
    let rows = sample.select(|row| traits.groups[row] > 0);
    let rows = || rows.iter().map(|&row| row as usize);
    let gather = |column: &[f64]| rows().map(|row| column[row % column.len()]).collect();
    let columns: Vec<Vec<f64>> = columns.iter().map(|column| gather(column)).collect();
    let counts: Option<Vec<f64>> = sample.counts.map(gather);
    let clusters = sample.clusters.map(|ids| rows().map(|row| ids[row]).collect::<Vec<_>>());
    let cases = Sample {
        counts: counts.as_deref(),
        clusters: clusters.as_deref(),
        ..Sample::new(rows().count())
    };
    let count = traits.levels.len();
    let indicator = |position: usize, level: i32| -> Vec<f64> {
        let seen =
            |row: usize| traits.observed[(traits.groups[row] as usize - 1) * count + position];
        rows().map(|row| f64::from(seen(row) == level)).collect()
    };
    let lacking: Vec<_> = (0..count).map(|position| indicator(position, 0)).collect();
    let levels: Vec<Vec<_>> = (0..count)
        .map(|position| (2..=traits.levels[position]).map(|l| indicator(position, l)).collect())
        .collect();
    let test = |position: usize| {
        if !lacking[position].contains(&1.0) {
            return Ok(UNTESTED);
        }
        let others = || (0..count).filter(|&other| other != position);
        let all = (columns.iter().chain(others().map(|other| &lacking[other])))
            .chain(others().flat_map(|other| &levels[other]));
        let all: Vec<&[f64]> = all.map(Vec::as_slice).collect();
        let codes: Vec<i32> = lacking[position].iter().map(|&lacks| lacks as i32).collect();
        test_logistic(&all, columns.len() + count - 1, &codes, cases)
    };
    parallel::map(count, test)?.into_iter().collect()
}
