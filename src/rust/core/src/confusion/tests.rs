use super::*;
use crate::likelihood::Design;
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Sample;

/// Label 1 has 100 subjects, of whom 8 were found right and 2 wrong. Label 2 has 900, with 20 and none.
const GUESSES: [i32; 5] = [1, 1, 1, 2, 2];
const TRUTH: [i32; 5] = [1, 2, 0, 2, 0];
const COUNTS: [f64; 5] = [8.0, 2.0, 90.0, 20.0, 880.0];

fn plain<'a>(guesses: &'a [i32], labels: &Labels) -> Classifier<'a> {
    let cells = Cells::new(guesses, labels.classes + 1, &[], &labels.sample, labels.truth);
    Classifier { guesses, cells, design: None }
}

fn labels<'a>(truth: &'a [i32], counts: &'a [f64], classes: usize) -> Labels<'a> {
    Labels { sample: Sample::new(truth.len()).with_counts(counts), truth, classes, chances: None }
}

fn close(a: f64, b: f64) {
    assert!((a - b).abs() <= 1e-7 * (1e-3 + b.abs()), "{a} is not {b}");
}

#[test]
fn strata_give_the_stratified_estimate_and_its_variance() {
    let labels = labels(&TRUTH, &COUNTS, 2);
    let classifier = plain(&GUESSES, &labels);
    let fits = [classifier.fit(&labels).unwrap()];
    let terms = [fits[0].terms()];
    close(fits[0].table[(0, 1)], 20.0);
    close(terms[0][0].estimate, 0.98);
    // The precision of label 1 is a proportion of ten.
    close(covariance(&fits, &terms, false).unwrap()[(5, 5)], 0.8 * 0.2 / 10.0);
    let factor: f64 = 10.0 + 9.0 * ((10.0_f64 / 9.0).sqrt() - 1.0);
    close(covariance(&fits, &terms, true).unwrap()[(5, 5)], 1.6 * (factor / 100.0).powi(2));
    // One more of label 2 would stand for 900 / 21, and could be in class 1.
    let missed = unseen(&fits[0], &terms[0])[4];
    close(missed.effects[1], 0.9 / 21.0);
    close(missed.doubted[1], 0.9 / 21.0);
}

#[test]
fn slopes_are_those_of_the_estimates() {
    let table = Matrix::from_row_slice(4, 3, &[9., 2., 1., 3., 20., 4., 1., 5., 7., 2., 1., 3.]);
    let terms = |table: &Matrix| {
        [summarise(table, &[1.0; 4], &[1.0; 3]), vec![weighted_kappa(table, &[1.0, 3.0, 2.0])]]
            .concat()
    };
    for (label, class) in (0..12).map(|at| (at / 3, at % 3)) {
        let [low, high] = [-1e-4, 1e-4].map(|step| {
            let mut moved = table.clone();
            moved[(label, class)] += step;
            terms(&moved)
        });
        for (t, term) in terms(&table).iter().enumerate() {
            close(term.slope(label, class), (high[t].estimate - low[t].estimate) / 2e-4);
        }
    }
}

#[test]
fn only_thick_parts_become_cells() {
    let (axis, truth) = ([1, 2, 3, 4, 1, 2], [1; 6]);
    let sample = Sample::new(6).with_counts(&[30.0, 12.0, 6.0, 5.0, 30.0, 3.0]);
    let cells = Cells::new(&[1, 1, 1, 1, 2, 2], 2, &[&axis], &sample, &truth);
    assert_eq!((cells.members, cells.labels), (vec![3, 2, 0, 0, 1, 1], vec![0, 1, 0, 0]));
}

#[test]
fn a_label_that_nobody_checked_has_no_precision_and_one_unseen_subject() {
    let labels = labels(&[1, 2, 0], &[7.0, 2.0, 91.0], 2);
    let classifier = plain(&[1, 1, 2], &labels);
    let fits = [classifier.fit(&labels).unwrap()];
    let terms = [fits[0].terms()];
    assert!([1, 3, 9, 10, 11].iter().all(|&t| terms[0][t].estimate.is_nan()));
    close(fits[0].table[(1, 1)], 91.0 * 0.75);
    let variance = covariance(&fits, &terms, true).unwrap()[0];
    assert!((variance - 0.91 * 0.91 * 0.75 * 0.25).abs() < 1e-3);
}

#[test]
fn with_a_score_the_class_weights_add_up_to_the_table() {
    let each = |value: fn(usize) -> i32| (0..300).map(value).collect::<Vec<_>>();
    let guesses = each(|row| 1 + (row % 4) as i32);
    let truth = each(|row| if row % 5 < 3 { 0 } else { 1 + ((row % 4 + row % 7 / 5) % 3) as i32 });
    let score: Vec<f64> = (0..300).map(|row| (row % 7) as f64 + 3.0 * (row as f64).sin()).collect();
    let chances: Vec<f64> = (0..300).map(|row| 0.3 + 0.1 * (row % 3) as f64).collect();
    let (sample, ones, own) = (Sample::new(300), [1.0; 300], each(|row| row as i32 + 1));
    let variances = [None, Some(&own[..])].map(|clusters| {
        let labels = Labels {
            sample: sample.with_clusters(clusters),
            truth: &truth,
            classes: 3,
            chances: Some(&chances),
        };
        let design = Some(Design::new(vec![&ones, &score], &sample).unwrap());
        let classifier = Classifier { design, ..plain(&guesses, &labels) };
        let fits = [classifier.fit(&labels).unwrap()];
        for (label, class) in (0..12).map(|at| (at / 3, at % 3)) {
            let total = fits[0].class_weights(class).iter().skip(label).step_by(4).sum();
            close(fits[0].table[(label, class)], total);
        }
        covariance(&fits, &[fits[0].terms()], true).unwrap()[0]
    });
    assert!((variances[0] / variances[1] - 1.0).abs() < 1e-3);
}
