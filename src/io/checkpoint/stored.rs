//! Pairs of a working type and its record, each stated once for both directions.

use super::format1::Array;
use bytemuck::Pod;

/// A type that a checkpoint holds as the record `R`.
pub trait Stored<'a, R> {
    fn record(&'a self) -> R;
    fn restored(record: R) -> Self;
}

/// Implements [`Stored`]. Each field is named as in the working type, and after `as` as in the record if that differs.
/// A field or variant that is left out, on either side, does not compile.
macro_rules! stored {
    ($($plain:ty),*) => {$(
        impl Stored<'_, $plain> for $plain {
            fn record(&self) -> Self {
                *self
            }

            fn restored(record: Self) -> Self {
                record
            }
        }
    )*};
    (struct $working:ident as $record:ident $(<$life:lifetime>)? { $($field:ident $(as $name:ident)?),* $(,)? }) => {
        impl<'a> Stored<'a, format1::$record$(<$life>)?> for $working {
            fn record(&'a self) -> format1::$record$(<$life>)? {
                $(let $field = self.$field.record();)*
                format1::$record { $($($name:)? $field),* }
            }

            fn restored(format1::$record { $($($name:)? $field),* }: format1::$record$(<$life>)?) -> Self {
                Self { $($field: Stored::restored($field)),* }
            }
        }
    };
    (enum $working:ident as $record:ident { $($variant:ident $(($inner:ident))? $({ $($field:ident),* })?),* }) => {
        impl Stored<'_, format1::$record> for $working {
            fn record(&self) -> format1::$record {
                match self {$(
                    Self::$variant $(($inner))? $({ $($field),* })? =>
                        format1::$record::$variant $(($inner.record()))? $({ $($field: $field.record()),* })?,
                )*}
            }

            fn restored(record: format1::$record) -> Self {
                match record {$(
                    format1::$record::$variant $(($inner))? $({ $($field),* })? =>
                        Self::$variant $((Stored::restored($inner)))? $({ $($field: Stored::restored($field)),* })?,
                )*}
            }
        }
    };
}
pub(super) use stored;

stored!(bool, usize, f64);

impl<'a, T: Pod> Stored<'a, Array<'a, T>> for Vec<T> {
    fn record(&'a self) -> Array<'a, T> {
        Array::of(self)
    }

    fn restored(record: Array<'a, T>) -> Self {
        record.into_vec()
    }
}

impl<'a, R, T: Stored<'a, R>> Stored<'a, Option<R>> for Option<T> {
    fn record(&'a self) -> Option<R> {
        self.as_ref().map(T::record)
    }

    fn restored(record: Option<R>) -> Self {
        record.map(T::restored)
    }
}

impl<'a, R, T: Stored<'a, R>> Stored<'a, Vec<R>> for Vec<T> {
    fn record(&'a self) -> Vec<R> {
        self.iter().map(T::record).collect()
    }

    fn restored(record: Vec<R>) -> Self {
        record.into_iter().map(T::restored).collect()
    }
}
