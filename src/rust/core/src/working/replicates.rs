//! Weights of the verified for other analyses, with bootstrap replicates that repeat the selection and the raking.

use super::{Raking, Selection, Units};
use crate::Result;
use crate::inference::bootstrap;
use crate::likelihood::{Design, Maximum};
use crate::numeric::memory;
use crate::numeric::sample::Sample;

/// Rows that were chosen by one selection. Everything but `rows` is indexed by the place among them.
pub struct Group<'a> {
    /// Counted from 1.
    pub rows: &'a [i32],
    pub codes: &'a [i32],
    pub selection: Selection<'a>,
    /// Rows that keep one weight.
    pub units: Option<Units<'a>>,
    /// From [`Raking::design`].
    pub design: Design<'a>,
}

impl Group<'_> {
    /// Multiplies each of its rows' `totals` by that row's weight in `sample`, which may be a replicate of that of the
    /// `earlier` fit. Returns its own fit.
    fn weigh(
        &self,
        sample: &Sample,
        earlier: Option<&Maximum>,
        totals: &mut [f64],
    ) -> Result<Option<Maximum>> {
        let counts: Vec<f64> =
            self.rows.iter().map(|&row| sample.unweighted_count(row as usize - 1)).collect();
        let own = Sample::new(counts.len()).with_counts(&counts);
        // A replicate may draw none of a small group, whose rows then stand for nobody.
        if own.unweighted_size() == 0.0 {
            return Ok(None);
        }
        let verified = own.select(|row| self.codes[row] >= 1);
        let chances = self.selection.chances(&own, self.codes, earlier)?;
        let given = chances.weights(&own.with_subset(&verified))?;
        let shared = self.units.as_ref().map(|units| units.shared_counts(&own));
        let raking = Raking::new(
            &self.design,
            own.with_counts(shared.as_ref().unwrap_or(&counts)),
            &verified,
            &given,
        )?;
        self.rows
            .iter()
            .zip(raking.weights)
            .for_each(|(&row, weight)| totals[row as usize - 1] *= weight);
        Ok(chances.fit.map(|fit| fit.0))
    }
}

/// How much of the cohort each of the `kept` rows, counted from 1, stands for: in the sample itself, and then in each
/// replicate that succeeds. A row in no group stands for itself.
pub fn replicate_weights(
    sample: &Sample,
    groups: &[Group],
    kept: &[i32],
    (replicates, seed): (usize, u64),
) -> Result<Vec<Vec<f64>>> {
    memory::check_replicates(replicates + 1, kept.len())?;
    let weigh = |sample: &Sample, earlier: &[Option<Maximum>]| {
        let mut totals: Vec<f64> = (0..sample.rows()).map(|row| sample.mass(row)).collect();
        let each = |(group, earlier): (&Group, &Option<Maximum>)| {
            group.weigh(sample, earlier.as_ref(), &mut totals)
        };
        let fits = groups.iter().zip(earlier).map(each).collect::<Result<Vec<_>>>()?;
        Ok((kept.iter().map(|&row| totals[row as usize - 1]).collect(), fits))
    };
    let (own, fits) = weigh(sample, &vec![None; groups.len()])?;
    let others = bootstrap(sample, replicates, seed, |replicate| Ok(weigh(replicate, &fits)?.0))?;
    Ok([own].into_iter().chain(others.into_iter().flatten()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::working::Source;

    #[test]
    fn every_replicate_stands_for_the_whole_cohort() {
        let (sample, rows) = (Sample::new(60), (11..=60).collect::<Vec<i32>>());
        let codes: Vec<i32> = (0..50).map(|row| i32::from(row < 25)).collect();
        let selection = Source::Strata { codes: &[1; 50], count: 1 }.into();
        let design = Raking::design(None, &[], &Sample::new(50)).unwrap();
        let group = Group { rows: &rows, codes: &codes, selection, units: None, design };
        let found =
            replicate_weights(&sample, &[group], &(1..=35).collect::<Vec<_>>(), (20, 1)).unwrap();
        assert!(found.len() == 21 && found[0][0] == 1.0 && (found[0][34] - 2.0).abs() < 1e-9);
        assert!(found.iter().all(|own| (own.iter().sum::<f64>() - 60.0).abs() < 1e-6));
    }

    #[test]
    fn a_replicate_that_draws_none_of_a_group_is_kept() {
        let selection = Source::Strata { codes: &[1; 2], count: 1 }.into();
        let design = Raking::design(None, &[], &Sample::new(2)).unwrap();
        let group = Group { rows: &[1, 2], codes: &[1, 1], selection, units: None, design };
        let found = replicate_weights(&Sample::new(40), &[group], &[1, 2], (100, 1)).unwrap();
        assert!(found.len() == 101 && found.contains(&vec![0.0, 0.0]));
    }
}
