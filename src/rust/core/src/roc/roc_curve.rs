//! Summaries along the ROC curve of two classes, whose empirical points are joined by lines.

use super::distribution::{Distribution, Marker};
use super::gradient::{Gradient, Kind, Steps, Term};
use super::weights::ClassWeights;
use crate::numeric::normal;

/// The area under the curve of the classes `pair` between two false-positive rates.
pub(super) fn partial_area(
    weights: &ClassWeights,
    distribution: &Distribution,
    marker: &Marker,
    pair: [usize; 2],
    [low, high]: [f64; 2],
    with_gradient: bool,
) -> Term<'static> {
    let point = |step| pair.map(|class| 1.0 - distribution.share_below(step, class));
    // The area's slope in each step's false-positive and true-positive rate.
    let mut slopes = vec![[0.0; 2]; distribution.last_step() + 1];
    let mut area = 0.0;
    for step in 0..distribution.last_step() {
        let ([x0, y0], [x1, y1]) = (point(step + 1), point(step));
        let (run, rise) = (x1 - x0, y1 - y0);
        // The part of the segment that lies in the range, as fractions of its length.
        let (from, to) = if run == 0.0 {
            (0.0, f64::from(low <= x0 && x0 <= high))
        } else {
            let (a, b) = ((low - x0) / run, (high - x0) / run);
            (a.min(b).clamp(0.0, 1.0), a.max(b).clamp(0.0, 1.0))
        };
        let late = (to * to - from * from) / 2.0;
        let early = to - from - late;
        area += run * (early * y0 + late * y1);
        // Moving a point sideways sweeps out area in proportion to the segment's rise.
        for (end, part) in [(step + 1, early), (step, late)] {
            slopes[end][0] -= part * rise;
            slopes[end][1] += part * run;
        }
    }
    if !with_gradient {
        return Term::without_gradient(area);
    }
    // A subject raises the rate at every step below it, and all rates through the class's total.
    let centre = [0, 1].map(|j| -> f64 {
        slopes.iter().enumerate().map(|(step, slope)| slope[j] * point(step)[j]).sum()
    });
    let mut table = vec![0.0; 2 * marker.values.len()];
    let (mut running, mut step) = ([0.0; 2], 0);
    for group in marker.ranking.groups() {
        let rows = || group.clone().map(|place| marker.ranking.row(place));
        if rows().any(|row| weights.sample.unweighted_count(row) > 0.0) {
            running = [0, 1].map(|j| running[j] + slopes[step][j]);
            step += 1;
            let own = [0, 1].map(|j| (running[j] - centre[j]) / distribution.total(pair[j]));
            rows().for_each(|row| table[2 * row..][..2].copy_from_slice(&own));
        }
    }
    Term {
        estimate: area,
        gradient: Gradient::Rows { table, classes: pair.to_vec() },
        kind: Kind::Area,
    }
}

/// The curve read as a function of specificity. If it is `mirrored` the marker and the classes are both
/// reversed, so that sensitivity and specificity change places.
struct Curve<'a> {
    distribution: &'a Distribution,
    mirrored: bool,
    /// The running maximum of specificity over the steps, which negative weights can make fall.
    reached: Vec<f64>,
}

/// Where the curve first reaches a specificity.
struct Crossing {
    /// The value whose segment it lies on, and how much of that segment lies below it.
    group: usize,
    part: f64,
    false_negative: f64,
}

impl<'a> Curve<'a> {
    fn new(distribution: &'a Distribution, mirrored: bool) -> Self {
        let mut curve = Self { distribution, mirrored, reached: Vec::new() };
        let running = |most: &mut f64, step| {
            *most = most.max(curve.share_below(step, 0));
            Some(*most)
        };
        curve.reached = (0..=distribution.last_step()).scan(0.0, running).collect();
        curve
    }

    fn share_below(&self, step: usize, class: usize) -> f64 {
        if self.mirrored {
            1.0 - self.distribution.share_below(self.distribution.last_step() - step, 1 - class)
        } else {
            self.distribution.share_below(step, class)
        }
    }

    fn total(&self, class: usize) -> f64 {
        self.distribution.total(if self.mirrored { 1 - class } else { class })
    }

    /// A group's place among the distribution's values.
    fn place(&self, group: usize) -> usize {
        if self.mirrored { self.distribution.last_step() - 1 - group } else { group }
    }

    fn crossing(&self, specificity: f64) -> Crossing {
        let step = self.reached.partition_point(|&reached| reached < specificity - 1e-12);
        let group = step.clamp(1, self.distribution.last_step()) - 1;
        let ends = |class| [group, group + 1].map(|step| self.share_below(step, class));
        let ([x0, x1], [y0, y1]) = (ends(0), ends(1));
        let part = if x1 > x0 { ((specificity - x0) / (x1 - x0)).clamp(0.0, 1.0) } else { 0.0 };
        Crossing { group, part, false_negative: y0 + part * (y1 - y0) }
    }

    /// How fast sensitivity falls as specificity rises.
    fn slope(&self, specificity: f64, at: &Crossing) -> f64 {
        let totals = [0, 1].map(|class| self.total(class) / self.distribution.unit);
        let mass =
            |class| self.share_below(at.group + 1, class) - self.share_below(at.group, class);
        // On a category of an ordinal test that is wider than the noise, the curve is a known line.
        let noise = (specificity * (1.0 - specificity) / totals[0]).sqrt();
        if self.distribution.subjects[self.place(at.group)] >= 10.0 && mass(0) > 2.0 * noise {
            return (mass(1) / mass(0)).max(0.0);
        }
        // Elsewhere take a difference on probit axes, where ROC curves are nearly straight and so a
        // wide window costs little bias.
        let probit = |share: f64, class: usize| {
            let edge = (0.5 / totals[class]).min(0.25);
            normal::quantile(share.clamp(edge, 1.0 - edge))
        };
        let centre = probit(specificity, 0);
        let half = 1.2 * totals[0].min(totals[1]).max(1.0).powf(-0.2);
        let height = |z: f64| probit(self.crossing(normal::cdf(z)).false_negative, 1);
        let steepness = (height(centre + half) - height(centre - half)).max(0.0) / (2.0 * half);
        steepness * normal::density(probit(at.false_negative, 1)) / normal::density(centre)
    }
}

/// The sensitivity at each specificity. Its gradient includes the uncertainty of the cut.
pub(super) fn sensitivities<'a>(
    distribution: &Distribution,
    marker: &'a [f64],
    specificities: &[f64],
) -> Vec<Term<'a>> {
    let curve = Curve::new(distribution, false);
    specificities.iter().map(|&specificity| height(&curve, marker, specificity)).collect()
}

/// The specificity at each sensitivity, likewise.
pub(super) fn specificities<'a>(
    distribution: &Distribution,
    marker: &'a [f64],
    sensitivities: &[f64],
) -> Vec<Term<'a>> {
    let curve = Curve::new(distribution, true);
    sensitivities.iter().map(|&sensitivity| height(&curve, marker, sensitivity)).collect()
}

fn height<'a>(curve: &Curve, marker: &'a [f64], specificity: f64) -> Term<'a> {
    let at = curve.crossing(specificity);
    let (slope, place) = (curve.slope(specificity, &at), curve.place(at.group));
    // The cells lie below, on and above the crossing's own value.
    let cuts = vec![curve.distribution.cut_at(place), curve.distribution.cut_at(place + 1)];
    let slopes = |below: f64| {
        [
            slope * (below - specificity) / curve.total(0),
            (at.false_negative - below) / curve.total(1),
        ]
    };
    let mut table: Vec<f64> = [1.0, at.part, 0.0].into_iter().flat_map(slopes).collect();
    let mut hits: Vec<Option<bool>> =
        [false, at.part < 0.5, true].into_iter().flat_map(|hit| [None, Some(hit)]).collect();
    if curve.mirrored {
        table.reverse();
        hits.reverse();
    }
    Term {
        estimate: 1.0 - at.false_negative,
        gradient: Gradient::Steps(Steps { marker, cuts, table }),
        kind: Kind::Proportion(hits),
    }
}
