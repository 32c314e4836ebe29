//! A program written against the first release, which uses each of its public items.
//!
//! Matches are exhaustive, and structs are written out, wherever that release allowed it. These files must compile
//! unchanged in every later release: if they do not, mend the library.

mod charts;
mod engine;
mod experiments;
mod frames;
mod problems;
mod wire;

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

const DECAY: &str = "k = 3 in [1, 5]; u' + k*u = 0; u(0) = 1; t in [0, 1]";

/// The traits that plain data had.
fn plain<T: Clone + Debug + PartialEq + Send + Sync>(value: &T) {
    assert_eq!(&value.clone(), value);
}

fn choice<T: Copy + Debug + Eq + Send + Sync>(value: T) {
    plain(&value);
}

fn through_json<T: Clone + Debug + PartialEq + Send + Sync + Serialize + DeserializeOwned>(value: &T) {
    plain(value);
    assert_eq!(&serde_json::from_str::<T>(&serde_json::to_string(value).unwrap()).unwrap(), value);
}
