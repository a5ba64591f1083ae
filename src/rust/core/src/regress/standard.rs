//! A regression's standardised means or curves, which follow its coefficients among the estimates.

use super::model::{Kind, Model};
use super::phases::Influence;
use crate::Result;
use crate::effect::{Averages, CauseModel, Cohort, Effect, StepSlopes, curves, means};
use crate::inference::tables::Columns;
use crate::likelihood::Maximum;
use crate::numeric::linear::Matrix;

pub struct Standard<'a> {
    pub effect: Effect<'a>,
    /// Whether only the validated have all the other covariates, so that they must stand for the cohort.
    pub over_validated: bool,
}

pub enum Slopes {
    /// A column for each mean.
    Coefficients(Matrix),
    Steps(StepSlopes),
}

pub struct Standardised {
    pub averages: Averages,
    pub slopes: Slopes,
}

impl Standard<'_> {
    /// For Cox's model it needs the `cause`.
    pub(super) fn at(
        &self,
        model: &Model,
        maximum: &Maximum,
        cause: Option<CauseModel>,
        cohort: &Cohort,
    ) -> Result<Standardised> {
        if let Kind::Glm(family) = model.data.kind {
            let coefficients = model.to_natural() * &maximum.parameters;
            let (averages, slopes) = means(&self.effect, cohort, family, coefficients.as_slice())?;
            return Ok(Standardised { averages, slopes: Slopes::Coefficients(slopes) });
        }
        let (averages, mut slopes) = curves(&self.effect, cohort, cause.as_slice())?;
        Ok(Standardised { averages, slopes: Slopes::Steps(slopes.remove(0)) })
    }
}

impl Standardised {
    /// Adds what the means take from the coefficients, whose influence `columns` holds.
    pub(super) fn add_means(&self, columns: &mut Columns) {
        let Slopes::Coefficients(slopes) = &self.slopes else { return };
        for slopes in slopes.column_iter() {
            let mut own = vec![0.0; columns[0].len()];
            for (column, slope) in columns.iter().zip(&slopes) {
                own.iter_mut().zip(column).for_each(|(own, value)| *own += slope * value);
            }
            columns.push(own);
        }
    }

    /// The same for all that is known of the coefficients' `influence`.
    pub(super) fn extend(&self, influence: &mut Influence) {
        let Slopes::Coefficients(slopes) = &self.slopes else { return };
        self.add_means(&mut influence.columns);
        let (size, count) = slopes.shape();
        let mut map = Matrix::identity(size, size + count);
        map.columns_mut(size, count).copy_from(slopes);
        influence.unseen = influence.unseen.take().map(|own| map.tr_mul(&own) * &map);
    }

    /// Adds to the last `columns` each subject's own part in the averages. Their `places` hold these data rows, with
    /// these weights.
    pub(super) fn add_deviations(
        &self,
        columns: &mut Columns,
        places: impl Fn(usize) -> (usize, f64),
    ) {
        for (column, deviations) in
            columns.iter_mut().rev().zip(self.averages.deviations.iter().rev())
        {
            for (place, value) in column.iter_mut().enumerate() {
                let (row, weight) = places(place);
                *value += weight * deviations[row];
            }
        }
    }
}
