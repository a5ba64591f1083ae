//! What a pseudo-likelihood estimates beforehand and then plugs in.

use super::choices::{ChoiceModel, Choices, Classify};
use super::first_stage::{FirstStage, transform};
use super::rows::{Rows, Truth, events, log_possible};
use super::study::Validation;
use super::variance::{Fit, Layout, check_size, infer};
use crate::Result;
use crate::likelihood::{Derivatives, Likelihood, Maximum, Predictors, Workspace, maximise};
use crate::numeric::lanes::{Lane, ZERO, exp, lane};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

/// A table of the stage's log-weights after `convert`, with a column for each cause.
fn weight_table(
    stage: &dyn FirstStage,
    sample: &Sample,
    convert: fn(&Lane) -> Lane,
) -> Result<Vec<f64>> {
    let (model, predictors) = (stage.model(), stage.model().predictors());
    let scratch = || Workspace::new(&predictors);
    sample.tabulate(model.choices.groups(), scratch, |block, space, out| {
        space.predict(&predictors, block, model.parameters.as_slice());
        for (cause, out) in out.iter_mut().enumerate() {
            *out = convert(&stage.log_weight(block, &space.linear, cause).value);
        }
    })
}

/// P(true cause | recorded cause, covariates), fitted to the validated events (Mpofu 2.7, 2.8).
pub struct PredictiveValues<'a> {
    pub(super) study: Validation<'a>,
    pub(super) model: ChoiceModel<'a>,
    pub(super) maximum: Maximum,
    pub(super) validated: Vec<u32>,
    width: usize,
}

impl<'a> PredictiveValues<'a> {
    /// `choices` lists the possible true causes of each recorded cause.
    pub fn fit(study: Validation<'a>, choices: Choices, columns: &[&'a [f64]]) -> Result<Self> {
        check_size(choices.count(), choices.count() * columns.len())?;
        let validated = study.validated();
        let sample = study.sample.with_subset(&validated);
        let member = |group, row: usize| study.recorded[row] == group as i32 + 1;
        let designs = choices.designs(columns, &sample, member)?;
        let predictors = Predictors::new(choices.assign(&designs));
        let start = Vector::zeros(predictors.dimension());
        let model = Self::rows(&study, &choices);
        let maximum = maximise(&Likelihood { model, predictors, sample }, start)?;
        let model = ChoiceModel { choices, designs, parameters: maximum.parameters.clone() };
        Ok(Self { study, model, maximum, validated, width: columns.len() })
    }

    fn rows<'b>(study: &Validation<'b>, choices: &'b Choices) -> Rows<'b, Classify<'b>> {
        Rows {
            terms: Classify { choices, outcome: study.truth },
            truth: Truth::Given(study.recorded),
        }
    }

    pub(super) fn likelihood(&self) -> Likelihood<'_, Rows<'_, Classify<'_>>> {
        Likelihood {
            model: Self::rows(&self.study, &self.model.choices),
            predictors: self.model.predictors(),
            sample: self.study.sample.with_subset(&self.validated),
        }
    }

    /// The model's own coefficients.
    pub fn summary(&self) -> Result<Fit> {
        let designs = self.model.choices.assign(&self.model.designs);
        let layout = Layout::new(designs.into_iter().map(|design| (design, self.width)));
        infer(&self.likelihood(), &self.maximum, None, layout.natural(&self.maximum), None)
    }

    /// Each row's true cause where it is known, and its predictive values elsewhere.
    pub(super) fn impute(&self) -> Result<Truth<'static>> {
        weight_table(self, &self.study.sample, exp).map(Truth::Imputed)
    }
}

impl FirstStage for PredictiveValues<'_> {
    fn model(&self) -> &ChoiceModel<'_> {
        &self.model
    }

    fn log_weight(&self, block: &Block, linear: &[Lane], cause: usize) -> Derivatives {
        let Validation { recorded, truth, .. } = self.study;
        let mut out = Derivatives::zeros(linear.len());
        out.value = log_possible(block, recorded, truth, cause);
        let (known, outcome) = (events(block, truth), lane(|_| cause as f64 + 1.0));
        for group in 0..self.model.choices.groups() {
            let member = block.indicator(recorded, group as i32 + 1);
            let unknown = lane(|i| member[i] * (1.0 - known[i]));
            self.model.choices.add(group, &outcome, &unknown, (linear, 0), &mut out);
        }
        out
    }

    fn is_stacked(&self) -> bool {
        let Validation { recorded, truth, .. } = self.study;
        recorded.iter().zip(truth).any(|(&recorded, &truth)| recorded > 0 && truth < 0)
    }

    fn influence(
        &self,
        block: &Block,
        predictors: &Predictors,
        space: &mut Workspace,
    ) -> Vec<Lane> {
        let mut scores = vec![ZERO; predictors.dimension()];
        self.likelihood().scores(block, self.model.parameters.as_slice(), space, &mut scores);
        transform(&self.maximum.curvature.inverse, &scores)
    }
}

/// P(recorded cause | true cause, covariates), known or estimated in another fit.
pub struct Borrowed<'a> {
    pub model: ChoiceModel<'a>,
    pub recorded: &'a [i32],
    /// Each subject's influence on each coefficient, if they took part in that fit (Mpofu's
    /// Remark 3).
    pub influence: Option<Vec<&'a [f64]>>,
    /// A square root of the rest of the coefficients' covariance (his Theorem 2). Unlike the
    /// covariance itself, it keeps its digits when a covariate lies far from zero.
    pub outside: Option<Matrix>,
}

impl Borrowed<'_> {
    pub(super) fn mix(&self, sample: &Sample) -> Result<Truth<'static>> {
        check_size(self.model.choices.count(), self.model.parameters.len())?;
        weight_table(self, sample, |values| *values).map(Truth::Mixed)
    }
}

impl FirstStage for Borrowed<'_> {
    fn model(&self) -> &ChoiceModel<'_> {
        &self.model
    }

    fn log_weight(&self, block: &Block, linear: &[Lane], cause: usize) -> Derivatives {
        let (event, recorded) =
            (events(block, self.recorded), block.convert(self.recorded, f64::from));
        let mut out = Derivatives::zeros(linear.len());
        if cause > 0 {
            out.value = event.map(|event| if event == 0.0 { f64::NEG_INFINITY } else { 0.0 });
        }
        self.model.choices.add(cause, &recorded, &event, (linear, 0), &mut out);
        out
    }

    fn is_stacked(&self) -> bool {
        self.influence.is_some()
    }

    fn influence(&self, block: &Block, _: &Predictors, _: &mut Workspace) -> Vec<Lane> {
        self.influence.iter().flatten().map(|column| block.load(column)).collect()
    }

    fn outside(&self) -> Option<&Matrix> {
        self.outside.as_ref()
    }
}
