//! The model of the recorded cause given the true one (Mpofu, Chapter 2).

use super::choices::{Choices, Classify};
use super::first_stage::FirstStage;
use super::rows::{Rows, Terms, Truth, events};
use super::stages::PredictiveValues;
use super::study::Validation;
use super::variance::{Fit, Layout, check_size, infer};
use crate::Result;
use crate::likelihood::{Derivatives, Design, Likelihood, maximise};
use crate::numeric::lanes::{Lane, lane, weighted};
use crate::numeric::linear::Vector;
use crate::numeric::sample::{Block, Sample};

/// P(recorded | true) P(true), the second from the predictors that follow the first's.
struct Joint<'a> {
    classify: Classify<'a>,
    causes: Choices,
}

impl Terms for Joint<'_> {
    fn causes(&self) -> usize {
        self.classify.causes()
    }

    fn add_term(
        &self,
        block: &Block,
        linear: &[Lane],
        cause: usize,
        weight: &Lane,
        out: &mut Derivatives,
    ) {
        self.classify.add_term(block, linear, cause, weight, out);
        let weight = weighted(&events(block, self.classify.outcome), weight);
        let linear = (linear, self.classify.choices.count());
        self.causes.add(0, &lane(|_| cause as f64 + 1.0), &weight, linear, out);
    }
}

/// A classification model to fit. With `influence`, the fits tabulate every row's.
pub struct Classification<'a> {
    pub study: Validation<'a>,
    /// The causes that each true cause may be recorded as.
    pub choices: Choices,
    pub columns: Vec<&'a [f64]>,
}

impl<'a> Classification<'a> {
    /// Each true cause's design, on those events of `sample` that may be of that cause.
    pub(super) fn designs(&self, sample: &Sample) -> Result<Vec<Design<'a>>> {
        let Validation { recorded, truth, .. } = self.study;
        self.choices.designs(&self.columns, sample, |cause, row| {
            self.choices.outcomes(cause).contains(&recorded[row])
                & ((truth[row] < 0) | (truth[row] == cause as i32 + 1))
        })
    }

    pub(super) fn offer<'b>(&self, designs: &'b [Design<'b>]) -> Vec<(&'b Design<'b>, usize)> {
        self.choices
            .assign(designs)
            .into_iter()
            .map(|design| (design, self.columns.len()))
            .collect()
    }

    pub(super) fn terms(&self) -> Classify<'_> {
        Classify { choices: &self.choices, outcome: self.study.recorded }
    }

    fn events(&self) -> Vec<u32> {
        self.study.sample.select(|row| self.study.recorded[row] > 0)
    }

    /// The fit to the validated events alone.
    pub fn validated(&self, influence: bool) -> Result<Fit> {
        self.weighted(&self.study.validated(), Truth::Given(self.study.truth), None, influence)
    }

    /// The pseudo-likelihood fit (2.9).
    pub fn pseudo(&self, predictive: &PredictiveValues, influence: bool) -> Result<Fit> {
        self.weighted(&self.events(), predictive.impute()?, Some(predictive), influence)
    }

    fn weighted(
        &self,
        rows: &[u32],
        truth: Truth,
        stage: Option<&dyn FirstStage>,
        influence: bool,
    ) -> Result<Fit> {
        check_size(self.choices.count(), self.choices.count() * self.columns.len())?;
        let sample = self.study.sample.with_subset(rows);
        let designs = self.designs(&sample)?;
        let layout = Layout::new(self.offer(&designs));
        self.fit(Rows { terms: self.terms(), truth }, &layout, sample, stage, influence)
    }

    fn fit<T: Terms>(
        &self,
        model: Rows<T>,
        layout: &Layout,
        sample: Sample,
        stage: Option<&dyn FirstStage>,
        influence: bool,
    ) -> Result<Fit> {
        let likelihood = Likelihood { model, predictors: layout.predictors.clone(), sample };
        let maximum = maximise(&likelihood, Vector::zeros(layout.predictors.dimension()))?;
        let tabulate = influence.then_some(&self.study.sample);
        infer(&likelihood, &maximum, stage, layout.natural(&maximum), tabulate)
    }

    /// The maximum of the likelihood of all that was seen, which is where the EM algorithm ends.
    /// The last coefficients are the log-odds of each true cause against the first, on `columns`.
    pub fn maximum_likelihood(&self, columns: &[&[f64]], influence: bool) -> Result<Fit> {
        let Validation { recorded, truth, .. } = self.study;
        let (count, others) = (self.choices.count(), self.choices.groups() - 1);
        check_size(count + others, count * self.columns.len() + others * columns.len())?;
        let rows = self.events();
        let sample = self.study.sample.with_subset(&rows);
        let (designs, shared) = (self.designs(&sample)?, Design::new(columns.to_vec(), &sample)?);
        let layout =
            Layout::new([self.offer(&designs), vec![(&shared, columns.len()); others]].concat());
        let causes = Choices::new(vec![(2..=others as i32 + 1).chain([1]).collect()]);
        let terms = Joint { classify: self.terms(), causes };
        let model = Rows { terms, truth: Truth::Latent { recorded, truth } };
        // Newton's method is led by the validated subjects, who rule out the maximum at which the
        // causes have swapped their labels.
        self.fit(model, &layout, sample, None, influence)
    }
}
