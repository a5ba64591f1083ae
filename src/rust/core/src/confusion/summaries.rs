//! The summaries of a confusion matrix, with their gradients.

use crate::numeric::linear::{Matrix, Vector};

/// An estimate, which is NaN if the checked rows say nothing of it. Its slope in the total for a label and a class is
/// the sum of its slopes in that label's total, that class's, and any entry of the diagonal.
#[derive(Clone, Debug)]
pub struct Term {
    pub estimate: f64,
    by_label: Vector,
    by_class: Vector,
    by_diagonal: Vector,
    /// A further slope for each label and class, in a term that is made from no others.
    by_cell: Option<Matrix>,
}

impl Term {
    fn zero(classes: usize) -> Self {
        let [by_class, by_diagonal] = [(); 2].map(|()| Vector::zeros(classes));
        Self {
            estimate: 0.0,
            by_label: Vector::zeros(classes + 1),
            by_class,
            by_diagonal,
            by_cell: None,
        }
    }

    #[inline(always)]
    pub fn slope(&self, label: usize, class: usize) -> f64 {
        self.by_label[label]
            + self.by_class[class]
            + if label == class { self.by_diagonal[class] } else { 0.0 }
            + self.by_cell.as_ref().map_or(0.0, |own| own[(label, class)])
    }

    /// `a * self + b * other` in the slopes, with this `estimate`.
    fn mix(&self, a: f64, other: &Self, b: f64, estimate: f64) -> Self {
        Self {
            estimate,
            by_label: a * &self.by_label + b * &other.by_label,
            by_class: a * &self.by_class + b * &other.by_class,
            by_diagonal: a * &self.by_diagonal + b * &other.by_diagonal,
            by_cell: None,
        }
    }

    fn plus(&self, factor: f64, other: &Self) -> Self {
        self.mix(1.0, other, factor, self.estimate + factor * other.estimate)
    }

    fn times(&self, other: &Self) -> Self {
        self.mix(other.estimate, other, self.estimate, self.estimate * other.estimate)
    }

    fn over(&self, other: &Self) -> Self {
        let ratio = self.estimate / other.estimate;
        self.mix(1.0 / other.estimate, other, -ratio / other.estimate, ratio)
            .only_if(ratio.is_finite())
    }

    fn only_if(self, known: bool) -> Self {
        if known { self } else { Self { estimate: f64::NAN, ..Self::zero(self.by_class.len()) } }
    }
}

/// Accuracy, balanced accuracy, kappa and macro F1, and then each class's prevalence, precision, recall and F1.
/// `checked` counts the checked subjects with each label, and `found` those in each class.
pub fn summarise(table: &Matrix, checked: &[f64], found: &[f64]) -> Vec<Term> {
    let classes = table.ncols();
    let zero = Term::zero(classes);
    let total = |estimate: f64, slopes: fn(&mut Term) -> &mut Vector, at: usize| {
        let mut term = Term { estimate, ..zero.clone() };
        slopes(&mut term)[at] = 1.0;
        term
    };
    let all =
        Term { estimate: table.sum(), by_class: Vector::repeat(classes, 1.0), ..zero.clone() };
    let [mut right, mut by_chance, mut recalls, mut scores] = [(); 4].map(|()| zero.clone());
    let mut each = Vec::new();
    for k in 0..classes {
        let labelled = total(table.row(k).sum(), |own| &mut own.by_label, k);
        let members = total(table.column(k).sum(), |own| &mut own.by_class, k);
        let hits = total(table[(k, k)], |own| &mut own.by_diagonal, k);
        let judged = found[k] > 0.0 && (checked[k] > 0.0 || labelled.estimate == 0.0);
        let recall = hits.over(&members).only_if(judged);
        let f1 = hits.plus(1.0, &hits).over(&labelled.plus(1.0, &members)).only_if(judged);
        right = right.plus(1.0, &hits);
        by_chance = by_chance.plus(1.0, &labelled.times(&members));
        recalls = recalls.plus(1.0 / classes as f64, &recall);
        scores = scores.plus(1.0 / classes as f64, &f1);
        each.extend([
            members.over(&all),
            hits.over(&labelled).only_if(checked[k] > 0.0),
            recall,
            f1,
        ]);
    }
    let kappa =
        right.times(&all).plus(-1.0, &by_chance).over(&all.times(&all).plus(-1.0, &by_chance));
    let judged = recalls.estimate.is_finite();
    [vec![right.over(&all), recalls.only_if(judged), kappa, scores.only_if(judged)], each].concat()
}

/// Kappa with quadratic weights, for classes with these `ranks` (Cohen 1968). An abstention disagrees
/// as much as the two ends do.
pub fn weighted_kappa(table: &Matrix, ranks: &[f64]) -> Term {
    let (classes, total) = (table.ncols(), table.sum());
    let span = (classes - 1) as f64;
    let costs = Matrix::from_fn(table.nrows(), classes, |label, class| {
        ranks.get(label).map_or(1.0, |rank| ((rank - ranks[class]) / span).powi(2))
    });
    let (labelled, members) = (table.column_sum() / total, table.row_sum_tr() / total);
    let (of_label, of_class) = (&costs * members, costs.tr_mul(&labelled));
    let by_chance = labelled.dot(&of_label);
    let ratio = costs.dot(table) / total / by_chance;
    let slopes = Matrix::from_fn(table.nrows(), classes, |label, class| {
        let expected = of_label[label] + of_class[class] - by_chance;
        (ratio * expected - costs[(label, class)]) / (by_chance * total)
    });
    Term { estimate: 1.0 - ratio, by_cell: Some(slopes), ..Term::zero(classes) }
        .only_if(ratio.is_finite())
}
