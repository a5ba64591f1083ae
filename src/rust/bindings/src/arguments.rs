//! Reading a named R list without copying its vectors.

use extendr_api::{Attributes, Conversions, List, Rinternals, Robj};
use veribias_core::numeric::linear::{Matrix, Vector};
use veribias_core::numeric::sample::{Sample, Strata};
use veribias_core::{Cause, Error, Result};

enum Entry {
    Vector(Robj),
    List(Arguments),
}

/// A member of a list that mixes two kinds.
pub enum Member<'a> {
    Doubles(&'a [f64]),
    List(&'a Arguments),
}

/// An R list. `NULL` entries count as absent. R validates what users give, so a wrong type here is
/// a fault of the package, or a fit that was edited by hand.
pub struct Arguments(Vec<(String, Entry)>);

fn wrong(name: &str, expected: &str) -> Error {
    Cause::Internal.error(format!("`{name}` should be {expected}. Was the fit altered by hand?"))
}

impl Arguments {
    pub fn new(list: &List) -> Self {
        let mut names = list.names().into_iter().flatten();
        let entries = list.values().filter_map(|value| {
            let name = names.next().unwrap_or_default().to_owned();
            match value.as_list() {
                _ if value.is_null() => None,
                Some(inner) => Some((name, Entry::List(Self::new(&inner)))),
                None => Some((name, Entry::Vector(value))),
            }
        });
        Self(entries.collect())
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, entry)| entry)
    }

    fn vector<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        read: impl FnOnce(&'a Robj) -> Option<T>,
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
        self.vector(name, "a double vector", Robj::as_real_slice)
    }

    /// Integers or a factor's codes. `NA` arrives as `i32::MIN`.
    pub fn integers(&self, name: &str) -> Result<&[i32]> {
        self.vector(name, "an integer vector", Robj::as_integer_slice)
    }

    pub fn bytes(&self, name: &str) -> Result<&[u8]> {
        self.vector(name, "a raw vector", Robj::as_raw_slice)
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.vector(name, "a number", |v| v.as_real().or(v.as_integer().map(f64::from)))
    }

    pub fn size(&self, name: &str) -> Result<usize> {
        self.number(name).map(|number| number as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.vector(name, "TRUE or FALSE", Robj::as_bool)
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.vector(name, "a string", Robj::as_str)
    }

    /// The option that a string names.
    pub fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<T> {
        self.vector(name, "one of its choices", |value| {
            let text = value.as_str()?;
            options.iter().find(|(known, _)| *known == text).map(|(_, option)| *option)
        })
    }

    pub fn small_vector(&self, name: &str) -> Result<Vector> {
        self.doubles(name).map(Vector::from_column_slice)
    }

    /// A copy of a double matrix.
    pub fn small_matrix(&self, name: &str) -> Result<Matrix> {
        self.vector(name, "a double matrix", |value| {
            let values = value.is_matrix().then(|| value.as_real_slice())??;
            Some(Matrix::from_column_slice(value.nrows(), value.ncols(), values))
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
        let members = self.list(name)?.0.iter().map(|(_, entry)| match entry {
            Entry::List(inner) => Ok(inner),
            Entry::Vector(_) => Err(wrong(name, "a list of lists")),
        });
        members.collect()
    }

    /// The members of a list of double vectors, such as a design's columns.
    pub fn columns(&self, name: &str) -> Result<Vec<&[f64]>> {
        let members = self.list(name)?.0.iter().map(|(_, entry)| match entry {
            Entry::Vector(value) => value.as_real_slice(),
            Entry::List(_) => None,
        });
        members.collect::<Option<_>>().ok_or_else(|| wrong(name, "a list of double vectors"))
    }

    /// The members of a list of double vectors and lists.
    pub fn members(&self, name: &str) -> Result<Vec<Member<'_>>> {
        let members = self.list(name)?.0.iter().map(|(_, entry)| match entry {
            Entry::Vector(value) => value.as_real_slice().map(Member::Doubles),
            Entry::List(inner) => Some(Member::List(inner)),
        });
        members.collect::<Option<_>>().ok_or_else(|| wrong(name, "a list of columns"))
    }

    /// The `sample` entry, as R's `study_frame()` makes it.
    pub fn sample(&self) -> Result<Sample<'_>> {
        let sample = self.list("sample")?;
        let strata = sample.optional("strata", Self::list)?.map(|strata| {
            let (sizes, scales) = (strata.doubles("sizes")?, strata.doubles("scales")?);
            Ok(Strata { codes: strata.integers("codes")?, sizes, scales })
        });
        Ok(Sample {
            weights: sample.optional("weights", Self::doubles)?,
            strata: strata.transpose()?,
            counts: sample.optional("counts", Self::doubles)?,
            clusters: sample.optional("clusters", Self::integers)?,
            ..Sample::new(sample.size("rows")?)
        })
    }
}
