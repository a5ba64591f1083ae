//! Rows that were chosen together, such as a patient's visits.

use crate::numeric::sample::Sample;

/// A unit counts once, however many rows and subjects it has.
#[derive(Clone, Debug)]
pub struct Units<'a> {
    /// The sample of which any other is a replicate. Its rows all hold a subject.
    original: Sample<'a>,
    /// Each row's unit, numbered from 1.
    members: &'a [i32],
    /// Each unit's subjects, and one of its rows.
    sizes: Vec<f64>,
    leaders: Vec<usize>,
}

/// A variable in each unit. Gaps are passed over.
pub struct UnitSummary {
    pub least: Vec<f64>,
    pub greatest: Vec<f64>,
    pub mean: Vec<f64>,
}

impl<'a> Units<'a> {
    pub fn new(members: &'a [i32], original: &Sample<'a>) -> Self {
        let count = members.iter().copied().max().unwrap_or(0) as usize;
        let (mut sizes, mut leaders) = (vec![0.0; count], vec![0; count]);
        for (row, &unit) in members.iter().enumerate() {
            sizes[unit as usize - 1] += original.unweighted_count(row);
            leaders[unit as usize - 1] = row;
        }
        Self { original: *original, members, sizes, leaders }
    }

    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    fn of(&self, row: usize) -> usize {
        self.members[row] as usize - 1
    }

    /// The subjects in a row's unit.
    pub fn size(&self, row: usize) -> f64 {
        self.sizes[self.of(row)]
    }

    /// How often a replicate holds each unit.
    pub fn counts(&self, sample: &Sample) -> Vec<f64> {
        self.leaders
            .iter()
            .map(|&row| sample.unweighted_count(row) / self.original.unweighted_count(row))
            .collect()
    }

    /// Counts by which the rows of each unit add up to one subject, or to as many as a replicate holds.
    pub fn shared_counts(&self, sample: &Sample) -> Vec<f64> {
        (0..sample.rows()).map(|row| sample.unweighted_count(row) / self.size(row)).collect()
    }

    /// For each unit, a value that its rows share.
    pub fn of_units<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.leaders.iter().map(|&row| values[row]).collect()
    }

    /// For each row, its unit's value.
    pub fn of_rows<T: Copy>(&self, values: &[T]) -> Vec<T> {
        (0..self.members.len()).map(|row| values[self.of(row)]).collect()
    }

    /// Replaces the value of each row that `sample` visits by the total over its unit's subjects.
    pub fn pool(&self, sample: &Sample, values: &mut [f64]) {
        let mut totals = vec![0.0; self.count()];
        for (at, value) in values.iter().enumerate() {
            totals[self.of(sample.row(at))] +=
                self.original.unweighted_count(sample.row(at)) * value;
        }
        (0..values.len()).for_each(|at| values[at] = totals[self.of(sample.row(at))]);
    }

    pub fn summarise(&self, values: &[f64]) -> UnitSummary {
        let [mut least, mut greatest] = [(); 2].map(|()| vec![f64::NAN; self.count()]);
        let mut sums = vec![[0.0; 2]; self.count()];
        for (row, &value) in values.iter().enumerate().filter(|own| !own.1.is_nan()) {
            let (unit, count) = (self.of(row), self.original.unweighted_count(row));
            (least[unit], greatest[unit]) = (least[unit].min(value), greatest[unit].max(value));
            sums[unit] = [sums[unit][0] + count * value, sums[unit][1] + count];
        }
        UnitSummary { least, greatest, mean: sums.iter().map(|[sum, size]| sum / size).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_counts_once_and_totals_its_subjects() {
        let sample = Sample::new(4).with_counts(&[2.0, 1.0, 1.0, 5.0]);
        let units = Units::new(&[1, 2, 1, 2], &sample);
        assert_eq!(units.counts(&sample.replicate(&[6.0, 0.0, 3.0, 0.0])), [3.0, 0.0]);
        let mut values = [1.0, 2.0, 4.0, 8.0];
        let found = units.summarise(&values);
        assert_eq!([found.least, found.greatest, found.mean], [[1.0, 2.0], [4.0, 8.0], [2.0, 7.0]]);
        units.pool(&sample, &mut values);
        assert_eq!(values, [6.0, 42.0, 6.0, 42.0]);
    }
}
