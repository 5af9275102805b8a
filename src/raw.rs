//! Stores a long array of numbers as one string of little-endian bytes: `#[serde(with = "crate::raw")]`.

use bytemuck::Pod;
use serde::de::{Error, Visitor};
use serde::{Deserializer, Serializer};
use std::marker::PhantomData;

const _: () = assert!(cfg!(target_endian = "little"), "checkpoints hold little-endian numbers");

/// Takes the arrays of a checkpoint one at a time.
pub type Keep<'a> = dyn FnMut(&[f32]) -> std::io::Result<()> + 'a;
/// Gives them back.
pub type Arrays<'a> = dyn Iterator<Item = Vec<f32>> + 'a;

pub fn serialize<T: Pod, S: Serializer>(values: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytemuck::cast_slice(values))
}

pub fn deserialize<'de, T: Pod, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    struct Bytes<T>(PhantomData<T>);
    impl<T: Pod> Visitor<'_> for Bytes<T> {
        type Value = Vec<T>;

        fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
            formatter.write_str("bytes")
        }

        fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<Vec<T>, E> {
            Ok(bytemuck::pod_collect_to_vec(bytes))
        }
    }
    deserializer.deserialize_byte_buf(Bytes(PhantomData))
}
