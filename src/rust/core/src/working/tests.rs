//! The working models against cases worked by hand, and against plain columns.

use super::gaps::chance_of_few;
use super::*;
use crate::inference::sandwich;
use crate::likelihood::testing::{assert_derivatives, random_codes, random_column};
use crate::likelihood::{Design, Link, Part, Workspace, maximise};
use crate::numeric::linear::Vector;
use crate::numeric::normal;
use crate::numeric::ranking::{Ranking, rank};
use crate::numeric::sample::Sample;

fn with_order<T>(values: &[f64], codes: &[i32], then: impl FnOnce(&Ordered) -> T) -> T {
    let entries = rank(values).unwrap();
    then(&Ordered::new(Ranking(&entries), &Sample::new(values.len()), codes, &[1.0]).unwrap())
}

/// The rows' values are their positions.
fn verified_with(rows: usize, chance: impl Fn(f64) -> f64) -> (Vec<f64>, Vec<i32>) {
    let draws = random_column(7, rows);
    let code = |row: usize| i32::from(normal::cdf(draws[row]) < chance(row as f64 / rows as f64));
    ((0..rows).map(|row| row as f64).collect(), (0..rows).map(code).collect())
}

#[test]
fn scores_are_of_mid_ranks() {
    with_order(&[5.0, 1.0, 5.0, 9.0], &[1, 0, 0, 1], |ordered| {
        assert_eq!(ordered.codes(), [2, 1, 2, 3]);
        assert_eq!(ordered.shares(), [0.5, 0.125, 0.5, 0.875]);
        // qnorm(0.875)
        assert!((ordered.shares_and_scores().unwrap().1[3] - 1.150_349_380_376_008).abs() < 1e-12);
    });
    let (values, codes) = verified_with(100_000, |_| 1.0);
    let scores = with_order(&values, &codes, |ordered| ordered.shares_and_scores().unwrap().1);
    for (row, score) in scores.iter().enumerate() {
        assert!((normal::cdf(*score) - (row as f64 + 0.5) / 1e5).abs() < 1e-13);
    }
}

#[test]
fn steps_are_found_where_a_rule_puts_them_and_not_on_a_curve() {
    let steps = |chance: fn(f64) -> f64| {
        let (values, codes) = verified_with(5000, chance);
        with_order(&values, &codes, |o| find_steps(o, &o.share_knots(6)).unwrap())
    };
    let rule = steps(|u| [0.1, 0.4, 0.9][usize::from(u >= 0.6) + usize::from(u >= 0.83)]);
    assert_eq!(rule.edges.len(), 2);
    assert!(rule.edges[0].abs_diff(3000) < 40 && rule.edges[1].abs_diff(4150) < 20);
    assert_eq!(steps(|u| f64::from(u >= 0.7)).edges, [3500]);
    let curve = steps(|u| 0.08 + 0.85 * u * u);
    assert!(curve.edges.is_empty() && curve.bends);
}

#[test]
fn a_gap_is_judged_against_the_rate_beside_it() {
    // With one verified of one beside them the rate is uniform, so each count from 0 to 9 is as likely.
    assert!((chance_of_few(9.0, 2.0, [1.0, 1.0]) - 0.3).abs() < 1e-12);
    let likeliest = |chance: fn(f64) -> f64| {
        let (values, codes) = verified_with(2000, chance);
        with_order(&values, &codes, |ordered| gaps(ordered, 10.0)[0])
    };
    let cutoff = likeliest(|u| f64::from(u >= 0.5));
    assert_eq!((cutoff.low, cutoff.high, cutoff.verified), (0, 1000, 0.0));
    let hole = likeliest(|u| f64::from(!(0.4..0.45).contains(&u)));
    assert_eq!((hole.low, hole.high), (800, 900));
    let stray = likeliest(|u| f64::from(u < 0.5 || u == 0.75));
    assert_eq!((stray.low, stray.high, stray.verified), (1000, 2000, 1.0));
    assert!(cutoff.p_value.max(hole.p_value).max(stray.p_value) < 1e-8);
    assert!(likeliest(|u| 0.03 + 0.9 * u * u).p_value > 1e-3);
}

#[test]
fn cells_count_subjects_and_the_verified() {
    let axes = [
        Axis::Levels { codes: &[1, 2, 2, 1], count: 2 },
        Axis::Cuts { values: &[0.1, 0.5, 0.9, 0.2], cuts: &[0.5] },
    ];
    let sample = Sample::new(4).with_counts(&[1.0, 2.0, 3.0, 4.0]);
    let found = tally(&axes, &sample, &[1, 0, 2, 0], Some(&[1.0, 1.0, 2.0, 0.5])).unwrap();
    assert_eq!(found.subjects, [5.0, 0.0, 0.0, 5.0]);
    assert_eq!((found.verified, found.sums), (vec![1.0, 0.0, 0.0, 3.0], vec![3.0, 0.0, 0.0, 8.0]));
}

#[test]
fn a_large_factor_by_its_codes_equals_its_columns() {
    let (rows, count) = (900, 15);
    let (x, sites) = (random_column(1, rows), random_codes(2, rows, 1..count as i32 + 1));
    let (codes, clusters) = (random_codes(3, rows, 0..4), random_codes(4, rows, 1..200));
    let sample = Sample::new(rows).with_clusters(Some(&clusters));
    let indicators: Vec<Vec<f64>> = (2..=count as i32)
        .map(|level| sites.iter().map(|&site| f64::from(site == level)).collect())
        .collect();
    let one = Part::from(&[1.0][..]);
    let coded = vec![one, Part::Levels { codes: &sites, count, penalty: 0.0 }, Part::from(&x[..])];
    let mut plain = vec![one];
    plain.extend(indicators.iter().chain([&x]).map(|column| Part::from(&column[..])));
    let [coded, plain] = [coded, plain].map(|parts| {
        let design = Design::of_parts(parts, &sample).unwrap();
        let working = Working::classes(&design, Link::Logit, &codes, 3);
        let (maximum, natural) =
            (working.fit(&sample, None).unwrap(), working.predictors.to_natural());
        working.on(&sample, |likelihood| {
            let mut space = Workspace::new(&likelihood.predictors);
            let block = likelihood.sample.blocks(0..100).next().unwrap();
            likelihood.evaluate_block(&block, maximum.parameters.as_slice(), &mut space);
            let (loaded, inverse) = (&space.loaded, &maximum.curvature.inverse);
            let leverage = likelihood.predictors.leverage(loaded, &space.derivatives, inverse, 2);
            let robust = &natural * sandwich(likelihood, &maximum).unwrap() * natural.transpose();
            (design.basis().grouped, &natural * &maximum.parameters, robust, leverage)
        })
    });
    assert!(coded.0 && !plain.0);
    assert!((coded.1 - plain.1).amax() < 1e-9 && (coded.2 - plain.2).amax() < 1e-9);
    assert!((0..100).all(|i| (coded.3[i] - plain.3[i]).abs() < 1e-10));
}

#[test]
fn penalised_models_have_the_right_derivatives_and_no_favourite_level_or_class() {
    let (x, sites, codes) =
        (random_column(1, 300), random_codes(2, 300, 1..14), random_codes(3, 300, 0..4));
    let sample = Sample::new(300);
    let best = |sites: &[i32], codes: &[i32]| {
        let parts = vec![
            Part::from(&[1.0][..]),
            Part::Values { values: &x, penalty: 0.3 },
            Part::Steps { values: &x, cuts: &[0.2] },
            Part::Levels { codes: sites, count: 13, penalty: 2.0 },
            Part::Bends { values: &x, knots: &[-1.0, 0.0, 0.5, 1.5], penalty: 3.0 },
        ];
        let design = Design::of_parts(parts, &sample).unwrap();
        let working = Working::classes(&design, Link::Logit, codes, 3);
        working.on(&sample, |likelihood| assert_derivatives(likelihood, 2 * design.width()));
        working.fit(&sample, None).unwrap().evaluation.value
    };
    let reverse = |codes: &[i32], top: i32| -> Vec<i32> {
        codes.iter().map(|&code| if code > 0 { top + 1 - code } else { 0 }).collect()
    };
    assert!((best(&sites, &codes) - best(&reverse(&sites, 13), &reverse(&codes, 3))).abs() < 1e-9);
}

#[test]
fn the_score_test_of_a_factor_is_pearson_s_chi_squared() {
    let (groups, codes) = ([1, 1, 2, 2, 3, 3], [0, 1, 0, 1, 0, 1]);
    let sample = Sample::new(6).with_counts(&[30.0, 10.0, 20.0, 20.0, 10.0, 10.0]);
    let parts =
        vec![Part::from(&[1.0][..]), Part::Levels { codes: &groups, count: 3, penalty: 0.0 }];
    let design = Design::of_parts(parts, &sample).unwrap();
    let larger = Working::verification(&design, Link::Logit, &codes);
    let own = design.coordinates().columns(0, 1).into_owned();
    let found = score_test(&larger, &sample, &own, &[(0.4f64 / 0.6).ln()], false).unwrap();
    // (36 / 40 + 16 / 40 + 4 / 20) / (0.4 * 0.6)
    assert!((found.statistic - 6.25).abs() < 1e-9 && found.df == 2);
}

#[test]
fn the_short_ways_to_a_large_model_end_at_its_maximum() {
    let (rows, knots) = (100_000, [0.05, 0.3, 0.5, 0.7, 0.95]);
    let shares = [1, 2, 3]
        .map(|seed| random_column(seed, rows).into_iter().map(normal::cdf).collect::<Vec<_>>());
    let draws = random_column(4, rows);
    let code = |row: usize| i32::from(normal::cdf(draws[row]) < 0.1 + 0.6 * shares[0][row].powi(2));
    let (codes, sample) = ((0..rows).map(code).collect::<Vec<_>>(), Sample::new(rows));
    let mut parts = vec![Part::from(&[1.0][..])];
    parts.extend(shares.iter().map(|values| Part::Values { values, penalty: 0.01 }));
    parts.extend(shares.iter().map(|values| Part::Bends { values, knots: &knots, penalty: 2.0 }));
    let design = Design::of_parts(parts, &sample).unwrap();
    let counts: Vec<f64> = random_codes(5, rows, 0..3).into_iter().map(f64::from).collect();
    for optional in [vec![], vec![5, 6]] {
        let flexible = Flexible { design: design.clone(), optional };
        let model =
            ChanceModel { flexible, ..ChanceModel::typed(Design::intercept(), Link::Logit) };
        let first = model.fit(&sample, &codes, None).unwrap();
        assert_eq!(first.1 > 1.0, !model.flexible.optional.is_empty());
        let replicate = sample.replicate(&counts);
        let again = model.fit(&replicate, &codes, Some(&first.0)).unwrap();
        for ((found, strength), sample) in [(first, sample), (again, replicate)] {
            let design = model.flexible.at(strength);
            let zeros = Vector::zeros(design.width());
            let plain = Working::verification(&design, Link::Logit, &codes)
                .on(&sample, |own| maximise(own, zeros));
            assert!((found.parameters - plain.unwrap().parameters).amax() < 1e-6);
        }
    }
}
