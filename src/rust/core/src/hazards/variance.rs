//! Coefficients and their covariance, with the uncertainty of a first stage carried through.

use super::first_stage::{FirstStage, transform};
use super::rows::{Rows, Terms};
use crate::inference::{Coefficients, spread};
use crate::likelihood::{Design, Likelihood, Maximum, Predictors, Workspace};
use crate::numeric::lanes::{
    Lane, ZERO, add_product, add_scaled, cross_products, softmax, weighted,
};
use crate::numeric::linear::{Matrix, Vector, block_diagonal, eigen};
use crate::numeric::sample::{Block, Sample};
use crate::{Cause, Result};

/// Memory and time grow with the square of the number of predictors.
const MAX_PREDICTORS: usize = 200;
const MAX_PARAMETERS: usize = 2000;

#[derive(Clone, Debug)]
pub struct Fit {
    pub coefficients: Coefficients,
    /// Their places among all the predictors' columns; the other columns are aliased.
    pub kept: Vec<usize>,
    /// A square root of the covariance.
    pub root: Matrix,
    /// The inverse information, which knows nothing of clusters or of a first stage.
    pub inverse_information: Matrix,
    pub maximum: Maximum,
    /// How far below this maximum the log-likelihood is at the next best, if one was found.
    pub rival: Option<f64>,
    /// On request, a row-major table of one subject's influence on each coefficient.
    pub influence: Option<Vec<f64>>,
}

impl Fit {
    /// Widens the covariance for lower maxima, given as their log-likelihoods and estimates, the
    /// highest first. Each adds its squared distance, times its share of the maxima's likelihoods.
    pub fn allow_for(&mut self, rivals: Vec<(f64, Vector)>) {
        let best = self.maximum.evaluation.value;
        self.rival = rivals.first().map(|(value, _)| best - value);
        let total = 1.0 + rivals.iter().map(|(value, _)| (value - best).exp()).sum::<f64>();
        for (value, estimates) in rivals {
            let gap =
                (estimates - &self.coefficients.estimates) * ((value - best).exp() / total).sqrt();
            self.coefficients.covariance += &gap * gap.transpose();
            self.root = self.root.clone().insert_column(0, 0.0);
            self.root.set_column(0, &gap);
        }
    }
}

/// A model's predictors, and where their coefficients lie among the columns that were offered.
pub struct Layout<'a> {
    pub predictors: Predictors<'a>,
    kept: Vec<usize>,
    /// Takes coefficients of all the columns that were offered to the parameters.
    pub coordinates: Matrix,
}

/// Coefficients as users read them, with their derivatives in the parameters.
pub struct Natural {
    pub estimates: Vector,
    pub jacobian: Matrix,
    kept: Vec<usize>,
}

impl<'a> Layout<'a> {
    /// From each predictor's design and the number of columns that it was offered.
    pub fn new(designs: impl IntoIterator<Item = (&'a Design<'a>, usize)>) -> Self {
        let (mut all, mut kept, mut offered) = (Vec::new(), Vec::new(), 0);
        for (design, width) in designs {
            all.push(design);
            kept.extend(design.kept().iter().map(|column| offered + column));
            offered += width;
        }
        let coordinates = block_diagonal(all.iter().map(|design| design.coordinates()));
        Self { predictors: Predictors::new(all), kept, coordinates }
    }

    pub fn natural(&self, maximum: &Maximum) -> Natural {
        let jacobian = self.predictors.to_natural();
        Natural { estimates: &jacobian * &maximum.parameters, jacobian, kept: self.kept.clone() }
    }
}

/// Refuses a model that is too large, before anything is allocated for it.
pub fn check_size(predictors: usize, parameters: usize) -> Result<()> {
    if predictors <= MAX_PREDICTORS && parameters <= MAX_PARAMETERS {
        return Ok(());
    }
    Err(Cause::Limit.error(format!(
        "The model has {predictors} linear predictors and {parameters} coefficients, past the limits \
         of {MAX_PREDICTORS} and {MAX_PARAMETERS}. Merge some causes, or use fewer covariates."
    )))
}

/// The fit at `maximum`, with the influence of the rows of `tabulate` if that is given.
///
/// The covariance is the inverse information, unless there are clusters or the first stage used the
/// same subjects. Then it is the sandwich of the stacked estimating equations (Mpofu 2.3.2, 2.3.3).
/// What other subjects gave to the first stage is added to either (his Theorem 2).
pub fn infer<T: Terms>(
    likelihood: &Likelihood<Rows<T>>,
    maximum: &Maximum,
    stage: Option<&dyn FirstStage>,
    natural: Natural,
    tabulate: Option<&Sample>,
) -> Result<Fit> {
    let (size, bread) = (maximum.parameters.len(), &maximum.curvature.inverse);
    let parameters = maximum.parameters.as_slice();
    let stage = stage.filter(|stage| stage.is_stacked() || stage.outside().is_some());
    let slope = stage.map(|stage| score_slope(likelihood, parameters, stage)).transpose()?;
    let stacked = stage.filter(|stage| stage.is_stacked()).zip(slope.as_ref());
    let earlier = stage.map_or_else(|| Predictors::new(Vec::new()), |s| s.model().predictors());

    let scratch = || [&likelihood.predictors, &earlier].map(Workspace::new);
    let scores = |block: &Block, [own, other]: &mut [Workspace; 2], out: &mut [Lane]| {
        likelihood.scores(block, parameters, own, out);
        if let Some((stage, slope)) = stacked {
            let through = transform(slope, &stage.influence(block, &earlier, other));
            out.iter_mut().zip(&through).for_each(|(out, through)| add_scaled(out, 1.0, through));
        }
    };
    let mut covariance = if stacked.is_some() || likelihood.sample.clusters().is_some() {
        bread * spread(&likelihood.sample, size, scratch, scores)?.covariance * bread
    } else {
        bread.clone()
    };
    if let Some((outside, slope)) = stage.and_then(|stage| stage.outside()).zip(slope.as_ref()) {
        let carried = bread * (slope * outside);
        covariance += &carried * carried.transpose();
    }

    let Natural { estimates, jacobian, kept } = natural;
    let to_influence = &jacobian * bread;
    let influence = tabulate.map(|sample| {
        sample.tabulate(size, scratch, |block, spaces, out| {
            scores(block, spaces, out);
            out.copy_from_slice(&transform(&to_influence, out));
        })
    });
    Ok(Fit {
        coefficients: Coefficients {
            estimates,
            ..Coefficients::new(&jacobian, maximum, &covariance)
        },
        kept,
        root: &jacobian * square_root(&covariance),
        inverse_information: &to_influence * jacobian.transpose(),
        maximum: maximum.clone(),
        rival: None,
        influence: influence.transpose()?,
    })
}

pub fn square_root(covariance: &Matrix) -> Matrix {
    let (values, vectors) = eigen(covariance);
    vectors * Matrix::from_diagonal(&values.map(|value| value.max(0.0).sqrt()))
}

/// The derivative of the total score in the first stage's parameters.
///
/// A row's score is a weighted mean of the causes' scores. Its derivative is therefore the
/// covariance, over the causes, of their scores with the gradients of their log-weights.
fn score_slope<T: Terms>(
    likelihood: &Likelihood<Rows<T>>,
    parameters: &[f64],
    stage: &dyn FirstStage,
) -> Result<Matrix> {
    let (later, earlier) = (&likelihood.predictors, stage.model().predictors());
    let (size, width) = (later.dimension(), earlier.dimension());
    let add = |block: &Block, [own, other]: &mut [Workspace; 2], totals: &mut [f64]| {
        own.predict(later, block, parameters);
        other.predict(&earlier, block, stage.model().parameters.as_slice());
        let terms = likelihood.model.terms.separately(block, &own.linear);
        let weights: Vec<_> =
            (0..terms.len()).map(|cause| stage.log_weight(block, &other.linear, cause)).collect();
        let mut shares: Vec<Lane> = weights.iter().map(|weight| weight.value).collect();
        if likelihood.model.is_mixture() {
            shares.iter_mut().zip(&terms).for_each(|(share, t)| add_scaled(share, 1.0, &t.value));
        }
        softmax(&mut shares);
        for j in 0..later.count() {
            let parts: Vec<Lane> =
                shares.iter().zip(&terms).map(|(share, t)| weighted(share, &t.first[j])).collect();
            let mut minus_mean = ZERO;
            parts.iter().for_each(|part| add_scaled(&mut minus_mean, -1.0, part));
            for l in 0..earlier.count() {
                let mut covariance = ZERO;
                for ((part, share), weight) in parts.iter().zip(&shares).zip(&weights) {
                    let mut centred = *part;
                    add_product(&mut centred, share, &minus_mean);
                    add_product(&mut covariance, &centred, &weight.first[l]);
                }
                let covariance = weighted(&block.counts, &covariance);
                let (left, right) =
                    (later.columns(&own.loaded, j), earlier.columns(&other.loaded, l));
                let corner = earlier.parameters(l).start * size + later.parameters(j).start;
                cross_products(&covariance, left, right, false, |a, b, entry| {
                    totals[corner + b * size + a] += entry;
                });
            }
        }
    };
    let scratch = || [later, &earlier].map(Workspace::new);
    Ok(Matrix::from_vec(size, width, likelihood.sample.sum_blocks(size * width, scratch, add)?))
}

/// The parameters that bring each predictor closest to a constant, as starting values.
pub fn constant_start(predictors: &Predictors, sample: &Sample, levels: &[f64]) -> Result<Vector> {
    let add = |block: &Block, loaded: &mut Vec<Lane>, totals: &mut [f64]| {
        predictors.load(block, loaded);
        for (j, level) in levels.iter().enumerate() {
            predictors.add_gradient(loaded, j, &block.counts.map(|count| count * level), totals);
        }
    };
    let totals = sample.sum_blocks(predictors.dimension(), || predictors.column_space(), add)?;
    Ok(Vector::from_vec(totals) / sample.unweighted_size())
}
