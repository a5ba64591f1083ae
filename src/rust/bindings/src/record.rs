//! Results on their way to R. They hold no R object, so worker threads can build them.

use veribias_core::inference::Coefficients;
use veribias_core::likelihood::Maximum;
use veribias_core::numeric::linear::{Matrix, Vector};

use crate::objects::Fresh;

pub enum Value {
    Null,
    Doubles(Vec<f64>),
    Integers(Vec<i32>),
    Flags(Vec<bool>),
    Text(String),
    Bytes(Vec<u8>),
    /// Column-major values and the number of rows.
    Matrix(Vec<f64>, usize),
    Record(Record),
    List(Vec<Value>),
}

/// A named list.
#[derive(Default)]
pub struct Record(Vec<(&'static str, Value)>);

impl Record {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn with(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.0.push((name, value.into()));
        self
    }

    pub fn into_r(self) -> Fresh {
        let (names, values): (Vec<_>, Vec<_>) = self.0.into_iter().unzip();
        Fresh::list(values, Some(&names), Value::into_r)
    }
}

impl Value {
    /// An R matrix from a row-major table with `width` columns.
    pub fn table(values: &[f64], width: usize) -> Self {
        let columns = (0..width).flat_map(|j| values.iter().skip(j).step_by(width).copied());
        Value::Matrix(columns.collect(), values.len() / width.max(1))
    }

    /// Positions counted from 1, as R counts.
    pub fn positions(indices: &[usize]) -> Self {
        Value::Integers(indices.iter().map(|&index| index as i32 + 1).collect())
    }

    fn into_r(self) -> Fresh {
        match self {
            Value::Null => Fresh::null(),
            Value::Doubles(values) => Fresh::doubles(&values),
            Value::Integers(values) => Fresh::integers(&values),
            Value::Flags(values) => Fresh::logicals(&values),
            Value::Text(text) => Fresh::strings(&[&text]),
            Value::Bytes(bytes) => Fresh::bytes(&bytes),
            Value::Matrix(values, rows) => Fresh::matrix(&values, rows),
            Value::Record(record) => record.into_r(),
            Value::List(values) => Fresh::list(values, None, Value::into_r),
        }
    }
}

macro_rules! values_from {
    ($($source:ty: $name:ident => $value:expr;)*) => {
        $(impl From<$source> for Value {
            fn from($name: $source) -> Self {
                $value
            }
        })*
    };
}

values_from! {
    f64: x => Value::Doubles(vec![x]);
    usize: x => Value::Integers(vec![x as i32]);
    bool: x => Value::Flags(vec![x]);
    &str: x => Value::Text(x.to_owned());
    String: x => Value::Text(x);
    Vec<f64>: x => Value::Doubles(x);
    Vec<i32>: x => Value::Integers(x);
    Vec<bool>: x => Value::Flags(x);
    Vector: x => Value::Doubles(x.as_slice().to_vec());
    Matrix: x => Value::Matrix(x.as_slice().to_vec(), x.nrows());
    Record: x => Value::Record(x);
    Vec<Record>: x => Value::List(x.into_iter().map(Value::Record).collect());
    Coefficients: x => Value::Record(
        Record::new()
            .with("estimates", x.estimates)
            .with("covariance", x.covariance)
            .with("determined", x.determined)
    );
    &Maximum: x => Value::Record(
        Record::new()
            .with("log_likelihood", x.evaluation.value)
            .with("termination", x.termination.name())
            .with("iterations", x.iterations)
    );
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Value::Null, Into::into)
    }
}
