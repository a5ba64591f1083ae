//! Reading R's account of who was chosen, and the routines that serve it.

use veribias_core::likelihood::{Link, Part};
use veribias_core::numeric::parallel;
use veribias_core::numeric::ranking::{Ranking, rank};
use veribias_core::numeric::sample::Sample;
use veribias_core::working::{
    self, ChanceModel, Chances, Column, Group, Ordered, Raking, Residuals, Selection, Source, Units,
};
use veribias_core::{Cause, Result};

use crate::Routines;
use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime::run;
use crate::working::{LINKS, Recipe, basis_record};

pub const ROUTINES: Routines = &[
    ("selection_fit", fit),
    ("selection_summarise", summarise),
    ("selection_left_out", left_out),
    ("selection_replicates", replicates),
];

#[allow(clippy::large_enum_variant, reason = "there is one for each fit")]
enum Planned<'a> {
    Given(Source<'a>),
    Model { recipe: Recipe<'a>, link: Link, recalibrated: bool },
}

/// A [`Selection`] before its design is built, from the `model` of R's `choose_chances()`.
pub struct SelectionPlan<'a> {
    source: Planned<'a>,
    members: Option<&'a [i32]>,
    /// The codes, if the model may be fitted to only some of the unverified.
    thin_by: Option<&'a [i32]>,
    /// Those of an earlier fit to the same sample.
    pub chances: Option<&'a [f64]>,
}

impl<'a> SelectionPlan<'a> {
    pub fn new(holder: &'a Arguments, name: &str) -> Result<Self> {
        let model = holder.list(name)?;
        let source = match model.text("type")? {
            "known" => Planned::Given(Source::Known(model.columns("columns")?[0])),
            "strata" => Planned::Given(Source::Strata {
                codes: model.integers("codes")?,
                count: model.size("count")?,
            }),
            _ => Planned::Model {
                recipe: Recipe::new(model)?,
                link: model.choice("link", &LINKS)?,
                recalibrated: model.optional("recalibrated", Arguments::flag)?.unwrap_or(false),
            },
        };
        let members = model.optional("members", Arguments::integers)?;
        let thin_by = model.optional("thin_by", Arguments::integers)?;
        Ok(Self {
            source,
            members,
            thin_by,
            chances: model.optional("chances", Arguments::doubles)?,
        })
    }

    pub fn build(self, sample: &Sample<'a>) -> Result<Selection<'a>> {
        let units = self.members.map(|members| Units::new(members, sample));
        let chosen = units.as_ref().map_or(*sample, |units| Sample::new(units.count()));
        let source = match self.source {
            Planned::Given(source) => source,
            Planned::Model { recipe, link, recalibrated } => {
                let thinning = self.thin_by.and_then(|codes| working::thinning(&chosen, codes));
                let rows = thinning.as_ref().map(|own| chosen.select(|row| own[row] > 0.0));
                let fitted_to = chosen.with_any_counts(thinning.as_deref());
                let fitted_to =
                    rows.as_deref().map_or(fitted_to, |rows| fitted_to.with_subset(rows));
                Source::Model(ChanceModel {
                    flexible: recipe.flexible(&fitted_to)?,
                    link,
                    recalibrated,
                    thinning,
                })
            }
        };
        Ok(Selection { source, units })
    }
}

/// What R's `with_chances()` reads.
pub fn chances_record(
    selection: &Selection,
    found: &Chances,
    sample: &Sample,
    codes: &[i32],
) -> Result<Record> {
    let unreached = found.unreached.as_ref().map(|own| {
        let record = Record::new().with("rows", Value::positions(&own.rows));
        record.with("subjects", own.subjects).with("p.value", own.p_value)
    });
    let record = Record::new().with("chances", found.values.to_vec()).with("unreached", unreached);
    let Some((maximum, strength)) = &found.fit else { return Ok(record) };
    Ok(record
        .with("coefficients", selection.coefficients(sample, codes, maximum)?)
        .with("basis", selection.model().map(|own| basis_record(&own.flexible.design)))
        .with("convergence", maximum)
        .with("recalibrated", found.recalibrated)
        .with("strength", *strength))
}

fn fit(arguments: &Arguments) -> Result<Record> {
    let (sample, codes) = (arguments.sample()?, arguments.integers("classes")?);
    let plan = SelectionPlan::new(arguments, "model")?;
    run(sample.rows(), || {
        let selection = plan.build(&sample)?;
        chances_record(&selection, &selection.chances(&sample, codes, None)?, &sample, codes)
    })
}

/// Each of the `columns` within each unit. With `by_rank`, means are those of the rows' mid-ranks.
fn summarise(arguments: &Arguments) -> Result<Record> {
    let (sample, members) = (arguments.sample()?, arguments.integers("members")?);
    let (columns, by_rank) = (arguments.columns("columns")?, arguments.flag("by_rank")?);
    run(sample.rows() * columns.len() / 4, || {
        let units = Units::new(members, &sample);
        let one = |values: &[f64]| {
            let mut found = units.summarise(values);
            let constant = found.least == found.greatest;
            if by_rank && !constant {
                let ranks = Ordered::new(Ranking(&rank(values)?), &sample, members, &[])?.shares();
                found.mean = units.summarise(&ranks).mean;
            }
            let record = Record::new().with("least", found.least).with("greatest", found.greatest);
            Ok(record.with("mean", found.mean).with("constant", constant))
        };
        let found = parallel::map_items(columns, one)?.into_iter().collect::<Result<Vec<_>>>()?;
        Ok(Record::new().with("columns", found))
    })
}

/// For each of the `columns`, of which some are `nominal`, how it goes with being verified: three `statistics`
/// and their `df`, and the `doubt_left`.
fn left_out(arguments: &Arguments) -> Result<Record> {
    let (sample, codes) = (arguments.sample()?, arguments.integers("classes")?);
    let (chances, nominal) = (arguments.doubles("chances")?, arguments.integers("nominal")?);
    let columns = arguments.vectors("columns")?.into_iter().zip(nominal).map(|(own, &nominal)| {
        let values = own.integers().or(own.logicals());
        let integers = values.map(|values| Column::Integers { values, nominal: nominal == 1 });
        (own.doubles().map(Column::Numbers).or(integers))
            .ok_or_else(|| Cause::Internal.error("A column to test holds no numbers."))
    });
    let columns = columns.collect::<Result<Vec<_>>>()?;
    run(sample.rows() * columns.len() / 4, || {
        let residuals = Residuals::new(&sample, codes, chances);
        let found = parallel::map_items(columns, |column| residuals.association(&column))?;
        let found = found.into_iter().collect::<Result<Vec<_>>>()?;
        let tests = || found.iter().flat_map(|own| [own.groups, own.trend, own.levels]);
        Ok(Record::new()
            .with("statistics", Value::Matrix(tests().map(|test| test.0).collect(), 3))
            .with("df", Value::Matrix(tests().map(|test| test.1 as f64).collect(), 3))
            .with("doubt_left", found.iter().map(|own| own.doubt_left).collect::<Vec<_>>()))
    })
}

/// A matrix with a row for each of the `kept`: its weight, and then its weight in each replicate that succeeded.
fn replicates(arguments: &Arguments) -> Result<Record> {
    let (sample, kept) = (arguments.sample()?, arguments.integers("kept")?);
    let draws = (arguments.size("replicates")?, arguments.number("seed")? as u64);
    let groups = arguments.lists("groups")?.into_iter().map(|group| {
        let (rows, codes, own) =
            (group.integers("rows")?, group.integers("codes")?, group.sample()?);
        let (plan, columns) = (SelectionPlan::new(group, "sampling")?, group.columns("columns")?);
        let strata = group.optional("strata", strata)?;
        let units = group
            .optional("members", Arguments::integers)?
            .map(|members| Units::new(members, &own));
        Ok(move || {
            let counts = units.as_ref().map(|units| units.shared_counts(&own));
            let design = Raking::design(strata, &columns, &own.with_any_counts(counts.as_deref()))?;
            Ok(Group { rows, codes, selection: plan.build(&own)?, units, design })
        })
    });
    let groups = groups.collect::<Result<Vec<_>>>()?;
    run(sample.rows() * draws.0, || {
        let groups = groups.into_iter().map(|build| build()).collect::<Result<Vec<_>>>()?;
        let found = working::replicate_weights(&sample, &groups, kept, draws)?;
        Ok(Record::new().with("weights", Value::Matrix(found.concat(), kept.len())))
    })
}

/// Groups whose sizes raked weights must reproduce.
pub fn strata<'a>(holder: &'a Arguments, name: &str) -> Result<Part<'a>> {
    let own = holder.list(name)?;
    Ok(Part::Levels { codes: own.integers("codes")?, count: own.size("count")?, penalty: 0.0 })
}
