//! Routines for the working models, and the reading of their designs.

use veribias_core::Result;
use veribias_core::likelihood::{Basis, Design, Link, Part};
use veribias_core::numeric::parallel;
use veribias_core::numeric::ranking::{self, Ranking};
use veribias_core::numeric::sample::Sample;
use veribias_core::working::{self, Axis, Flexible, Gap, Ordered, Steps, Working};

use crate::Routines;
use crate::arguments::{Arguments, Member};
use crate::record::{Record, Value};
use crate::runtime::run;

pub const ROUTINES: Routines = &[
    ("working_order", order),
    ("working_tally", tally),
    ("working_corners", corners),
    ("working_misfit", misfit),
];

pub const LINKS: [(&str, Link); 3] =
    [("logit", Link::Logit), ("probit", Link::Probit), ("identity", Link::Identity)];

/// A model's `columns` as R's `model_part()` makes them, and its `basis` if R kept that.
pub struct Recipe<'a> {
    pub parts: Vec<Part<'a>>,
    basis: Option<Basis>,
    /// The parts that may be shrunk further.
    optional: Vec<usize>,
}

impl<'a> Recipe<'a> {
    pub fn new(model: &'a Arguments) -> Result<Self> {
        let parts = model.members("columns")?.into_iter().map(|member| match member {
            Member::Doubles(values) => Ok(Part::from(values)),
            Member::List(computed) => part(computed),
        });
        let basis = model.optional("basis", Arguments::list)?.map(|basis| {
            Ok(Basis {
                kept: basis.integers("kept")?.iter().map(|&j| j as usize - 1).collect(),
                coordinates: basis.small_matrix("coordinates")?,
                transform: basis.small_matrix("transform")?,
                grouped: basis.flag("grouped")?,
            })
        });
        let optional = model.optional("optional", Arguments::integers)?.unwrap_or_default();
        let optional = optional.iter().map(|&j| j as usize - 1).collect();
        Ok(Self { parts: parts.collect::<Result<_>>()?, basis: basis.transpose()?, optional })
    }

    pub fn flexible(mut self, sample: &Sample) -> Result<Flexible<'a>> {
        Ok(Flexible { optional: std::mem::take(&mut self.optional), design: self.design(sample)? })
    }

    pub fn design(self, sample: &Sample) -> Result<Design<'a>> {
        match self.basis {
            Some(basis) => Ok(Design::with_basis(self.parts, basis)),
            None => Design::of_parts(self.parts, sample),
        }
    }
}

fn part(part: &Arguments) -> Result<Part<'_>> {
    let (penalty, values) = (part.number("penalty")?, || part.doubles("values"));
    Ok(match part.choice("type", &[("values", 0), ("steps", 1), ("levels", 2), ("bends", 3)])? {
        0 => Part::Values { values: values()?, penalty },
        1 => Part::Steps { values: values()?, cuts: part.doubles("cuts")? },
        2 => Part::Levels { codes: part.integers("codes")?, count: part.size("count")?, penalty },
        _ => Part::Bends { values: values()?, knots: part.doubles("knots")?, penalty },
    })
}

/// What [`Recipe`] reads as `basis`.
pub fn basis_record(design: &Design) -> Record {
    let basis = design.basis();
    Record::new()
        .with("kept", Value::positions(&basis.kept))
        .with("coordinates", basis.coordinates.clone())
        .with("transform", basis.transform.clone())
        .with("grouped", basis.grouped)
}

/// For each of the numeric `variables`, what the automatic models and the check of overlap need.
fn order(arguments: &Arguments) -> Result<Record> {
    let (sample, codes) = (arguments.sample()?, arguments.integers("classes")?);
    let (sizes, few) = (arguments.doubles("verified")?, arguments.size("few")?);
    let (least_gap, with_steps) = (arguments.number("least_gap")?, arguments.flag("steps")?);
    let level = arguments.number("level")?;
    let variables = arguments.lists("variables")?.into_iter().map(|variable| {
        let ranking = variable.optional("ranking", Arguments::integers)?;
        Ok((variable.doubles("values")?, ranking, variable.integers("knots")?))
    });
    let variables = variables.collect::<Result<Vec<_>>>()?;
    let describe = |(values, given, knots): (&[f64], Option<&[i32]>, &[i32])| {
        let entries = if given.is_none() { ranking::rank(values)? } else { Vec::new() };
        let ordered = Ordered::new(Ranking(given.unwrap_or(&entries)), &sample, codes, sizes)?;
        let value = |g: usize| values[ordered.row_of(g)];
        let gap = |gap: &Gap| {
            Record::new()
                .with("shares", [gap.low, gap.high].map(|edge| ordered.share_below(edge)).to_vec())
                .with("values", vec![value(gap.low), value(gap.high - 1)])
                .with("subjects", gap.subjects)
                .with("verified", gap.verified)
                .with("p.value", gap.p_value)
        };
        let gaps = working::gaps(&ordered, least_gap);
        let least = gaps.first().map_or(1.0, |own| own.p_value);
        let gaps: Vec<Record> =
            gaps.iter().take(20).filter(|own| own.p_value < level).map(gap).collect();
        let share_knots = ordered.share_knots(knots[1] as usize);
        let (shares, scores) = ordered.shares_and_scores()?;
        let record = Record::new()
            .with("gaps", gaps)
            .with("gap_p", least)
            .with("shares", shares)
            .with("scores", scores)
            .with("score_knots", ordered.score_knots(knots[0] as usize));
        if ordered.distinct() <= few {
            let levels: Vec<f64> = (0..ordered.distinct()).map(value).collect();
            // The shares of a subject's follow-up add up to one but for rounding.
            let totals = |side: usize| {
                let total = |g: usize| (1e6 * ordered.between(g, g + 1)[side]).round() / 1e6;
                (0..ordered.distinct()).map(total).collect::<Vec<_>>()
            };
            let record = record.with("subjects", totals(0)).with("verified", totals(1));
            return Ok(record.with("codes", ordered.codes()).with("levels", levels));
        }
        let steps = match with_steps {
            true => working::find_steps(&ordered, &share_knots)?,
            false => Steps { edges: Vec::new(), bends: true },
        };
        let each =
            |read: &dyn Fn(usize) -> f64| steps.edges.iter().map(|&e| read(e)).collect::<Vec<_>>();
        Ok(record
            .with("step_shares", each(&|edge| ordered.share_below(edge)))
            .with("step_values", each(&value))
            .with("bends", steps.bends)
            .with("share_knots", share_knots))
    };
    run(sample.rows() * variables.len() * if with_steps { 4 } else { 1 }, || {
        let found = parallel::map_items(variables, describe)?;
        Ok(Record::new().with("variables", found.into_iter().collect::<Result<Vec<_>>>()?))
    })
}

fn axes(arguments: &Arguments) -> Result<Vec<Axis<'_>>> {
    let axes = arguments.lists("axes")?.into_iter().map(|axis| {
        Ok(match axis.optional("codes", Arguments::integers)? {
            Some(codes) => Axis::Levels { codes, count: axis.size("count")? },
            None => Axis::Cuts { values: axis.doubles("values")?, cuts: axis.doubles("cuts")? },
        })
    });
    axes.collect()
}

/// The least `p.value` of the `axes`' empty corners, and those `corners` that are below the `level`.
fn corners(arguments: &Arguments) -> Result<Record> {
    let (sample, codes) = (arguments.sample()?, arguments.integers("classes")?);
    let (axes, level) = (axes(arguments)?, arguments.number("level")?);
    run(sample.rows() / 4, || {
        let found = working::corners(&axes, &sample, codes)?;
        let failed = found.iter().filter(|own| own.p_value < level).map(|own| {
            let places = Record::new()
                .with("pair", Value::positions(&own.pair))
                .with("cells", Value::positions(&own.cells));
            places.with("subjects", own.subjects).with("p.value", own.p_value)
        });
        let least = found.iter().map(|own| own.p_value).fold(1.0, f64::min);
        Ok(Record::new().with("corners", failed.collect::<Vec<_>>()).with("p.value", least))
    })
}

fn tally(arguments: &Arguments) -> Result<Record> {
    let (sample, codes, axes) =
        (arguments.sample()?, arguments.integers("classes")?, axes(arguments)?);
    let values = arguments.optional("values", Arguments::doubles)?;
    run(sample.rows() / 4, || {
        let found = working::tally(&axes, &sample, codes, values)?;
        Ok(Record::new()
            .with("subjects", found.subjects)
            .with("verified", found.verified)
            .with("sums", found.sums))
    })
}

/// For each of the `problems`, the score test of the first columns of its `model`, at their `coefficients`, against
/// all of them. With a `class_count` it is a model for the class, and otherwise for being verified.
fn misfit(arguments: &Arguments) -> Result<Record> {
    let mut rows = 0;
    let problems = arguments.lists("problems")?.into_iter().map(|problem| {
        let (sample, codes) = (problem.sample()?, problem.integers("classes")?);
        let (model, coefficients) = (problem.list("model")?, problem.doubles("coefficients")?);
        let (recipe, link) = (Recipe::new(model)?, model.choice("link", &LINKS)?);
        let class_count = problem.optional("class_count", Arguments::size)?;
        rows += sample.rows();
        Ok(move || {
            let free = recipe.parts.iter().map(|part| part.penalised(0.0));
            let design = Design::of_parts(free.collect(), &sample)?;
            let larger = match class_count {
                Some(count) => Working::classes(&design, link, codes, count),
                None => Working::verification(&design, link, codes),
            };
            let width = coefficients.len() / larger.predictors.count();
            let own = design.coordinates().columns(0, width).into_owned();
            working::score_test(&larger, &sample, &own, coefficients, link == Link::Identity)
        })
    });
    let problems = problems.collect::<Result<Vec<_>>>()?;
    run(3 * rows, || {
        let tests = parallel::map_items(problems, |test| test())?;
        let tests = tests.into_iter().collect::<Result<Vec<_>>>()?;
        Ok(Record::new()
            .with("statistic", tests.iter().map(|test| test.statistic).collect::<Vec<_>>())
            .with("df", tests.iter().map(|test| test.df as f64).collect::<Vec<_>>()))
    })
}
