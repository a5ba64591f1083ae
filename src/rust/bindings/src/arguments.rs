//! Reading a named R list without copying its vectors.

use veribias_core::numeric::linear::{Matrix, Vector};
use veribias_core::numeric::sample::{Sample, Strata};
use veribias_core::{Cause, Error, Result};

use crate::objects::Object;

enum Entry {
    Vector(Object),
    List(Arguments),
}

/// A member of a list that mixes two kinds.
pub enum Member<'a> {
    Doubles(&'a [f64]),
    List(&'a Arguments),
}

/// An R list. `NULL` entries count as absent. R validates what users give, so a wrong type here is
/// a fault of the package, or a fit that was edited by hand.
pub struct Arguments {
    names: Object,
    /// Each with its place among the names.
    entries: Vec<(usize, Entry)>,
}

fn wrong(name: &str, expected: &str) -> Error {
    Cause::Internal.error(format!("`{name}` should be {expected}. Was the fit altered by hand?"))
}

impl Arguments {
    /// `None` unless it is a list.
    pub fn new(list: Object) -> Option<Self> {
        let entry =
            |(place, value)| (place, Self::new(value).map_or(Entry::Vector(value), Entry::List));
        Some(Self { entries: list.members()?.map(entry).collect(), names: list.names() })
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        let named = |own: &&(usize, Entry)| self.names.string(own.0) == Some(name.as_bytes());
        self.entries.iter().find(named).map(|(_, entry)| entry)
    }

    fn vector<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        read: impl FnOnce(&'a Object) -> Option<T>,
    ) -> Result<T> {
        match self.entry(name) {
            Some(Entry::Vector(value)) => read(value),
            _ => None,
        }
        .ok_or_else(|| wrong(name, expected))
    }

    /// Applies one of the readers below if the entry is present: `optional("k", Arguments::size)`.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.entry(name).map(|_| read(self, name)).transpose()
    }

    pub fn doubles(&self, name: &str) -> Result<&[f64]> {
        self.vector(name, "a double vector", Object::doubles)
    }

    /// Integers or a factor's codes. `NA` arrives as `i32::MIN`.
    pub fn integers(&self, name: &str) -> Result<&[i32]> {
        self.vector(name, "an integer vector", Object::integers)
    }

    pub fn bytes(&self, name: &str) -> Result<&[u8]> {
        self.vector(name, "a raw vector", Object::bytes)
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.vector(name, "a number", |value| match (value.doubles(), value.integers()) {
            (Some(&[number]), _) if !number.is_nan() => Some(number),
            (_, Some(&[number])) if number != i32::MIN => Some(number.into()),
            _ => None,
        })
    }

    pub fn size(&self, name: &str) -> Result<usize> {
        self.number(name).map(|number| number as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.vector(name, "TRUE or FALSE", |value| match value.logicals()? {
            &[flag @ (0 | 1)] => Some(flag == 1),
            _ => None,
        })
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.vector(name, "a string", |value| std::str::from_utf8(value.string(0)?).ok())
    }

    /// The option that a string names.
    pub fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<T> {
        self.vector(name, "one of its choices", |value| {
            let text = value.string(0)?;
            options.iter().find(|(known, _)| known.as_bytes() == text).map(|(_, option)| *option)
        })
    }

    pub fn small_vector(&self, name: &str) -> Result<Vector> {
        self.doubles(name).map(Vector::from_column_slice)
    }

    /// A copy of a double matrix.
    pub fn small_matrix(&self, name: &str) -> Result<Matrix> {
        self.vector(name, "a double matrix", |value| {
            let [rows, columns] = value.shape()?;
            Some(Matrix::from_column_slice(rows, columns, value.doubles()?))
        })
    }

    pub fn list(&self, name: &str) -> Result<&Arguments> {
        match self.entry(name) {
            Some(Entry::List(inner)) => Ok(inner),
            _ => Err(wrong(name, "a list")),
        }
    }

    /// The members of a list of lists.
    pub fn lists(&self, name: &str) -> Result<Vec<&Arguments>> {
        let members = self.list(name)?.entries.iter().map(|(_, entry)| match entry {
            Entry::List(inner) => Ok(inner),
            Entry::Vector(_) => Err(wrong(name, "a list of lists")),
        });
        members.collect()
    }

    /// The members of a list of double vectors, such as a design's columns.
    pub fn columns(&self, name: &str) -> Result<Vec<&[f64]>> {
        let members = self.list(name)?.entries.iter().map(|(_, entry)| match entry {
            Entry::Vector(value) => value.doubles(),
            Entry::List(_) => None,
        });
        members.collect::<Option<_>>().ok_or_else(|| wrong(name, "a list of double vectors"))
    }

    /// The members of a list of double vectors and lists.
    pub fn members(&self, name: &str) -> Result<Vec<Member<'_>>> {
        let members = self.list(name)?.entries.iter().map(|(_, entry)| match entry {
            Entry::Vector(value) => value.doubles().map(Member::Doubles),
            Entry::List(inner) => Some(Member::List(inner)),
        });
        members.collect::<Option<_>>().ok_or_else(|| wrong(name, "a list of columns"))
    }

    /// The members of a list of vectors of any numeric or logical type.
    pub fn vectors(&self, name: &str) -> Result<Vec<&Object>> {
        let members = self.list(name)?.entries.iter().map(|(_, entry)| match entry {
            Entry::Vector(value) => Ok(value),
            Entry::List(_) => Err(wrong(name, "a list of vectors")),
        });
        members.collect()
    }

    /// The `sample` entry, which is R's design object.
    pub fn sample(&self) -> Result<Sample<'_>> {
        let sample = self.list("sample")?;
        let strata = sample.optional("strata", Self::list)?.map(|strata| {
            let (sizes, scales) = (strata.doubles("sizes")?, strata.doubles("scales")?);
            Ok(Strata { codes: strata.integers("codes")?, sizes, scales })
        });
        Ok(Sample::new(sample.size("rows")?)
            .with_weights(sample.optional("weights", Self::doubles)?)
            .with_strata(strata.transpose()?)
            .with_scales(sample.optional("scales", Self::doubles)?)
            .with_any_counts(sample.optional("counts", Self::doubles)?)
            .with_clusters(sample.optional("clusters", Self::integers)?))
    }
}
