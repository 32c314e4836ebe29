//! Solves equations `L y + rest = 0` for their highest derivatives `y`, on the graph.
//!
//! A constant `L` has its inverse enclosed. Otherwise solving divides by numbers that are all nonzero only if `L` is
//! invertible, so that a singular `L` shows as a division by zero.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use pinnbound_enclose::BallMatrix;
use pinnbound_language::evaluate::Arithmetic;

use crate::tape::{Builder, Columns, Id};

/// One equation: the entries of its row of `L` that are not zero, and its `rest`.
#[derive(Clone)]
pub(super) struct Row {
    pub entries: BTreeMap<usize, Id>,
    pub rest: Id,
}

/// The most unknowns that a leading matrix may couple if it varies: elimination adds their cube to the tape.
pub(super) const MAX_VARYING: usize = 32;

pub(super) enum Unsolvable {
    Singular,
    TooLarge,
}

/// `sample` holds a value for each input at which a varying `L` is looked at for a preconditioner.
pub(super) fn solve(mut rows: Vec<Row>, sample: &[f64], graph: &mut Builder) -> Result<Vec<Id>, Unsolvable> {
    let mut solution = vec![None; rows.len()];
    while let Some(simple) = rows.iter().position(|row| row.entries.len() <= 1) {
        let Row { mut entries, rest } = rows.remove(simple);
        let (unknown, pivot) = entries.pop_first().ok_or(Unsolvable::Singular)?;
        let opposite = graph.negate(rest);
        let value = graph.divide(opposite, pivot);
        solution[unknown] = Some(value);
        for row in &mut rows {
            if let Some(entry) = row.entries.remove(&unknown) {
                let term = graph.multiply(entry, value);
                row.rest = graph.add(row.rest, term);
            }
        }
    }
    let coupled: Vec<usize> = (0..solution.len()).filter(|&unknown| solution[unknown].is_none()).collect();
    if !coupled.is_empty() {
        let dense = |row: &Row| {
            let entries = coupled.iter().map(|unknown| row.entries.get(unknown).copied().unwrap_or(Builder::ZERO));
            entries.chain([row.rest]).collect()
        };
        for (&unknown, value) in coupled.iter().zip(solve_coupled(rows.iter().map(dense).collect(), sample, graph)?) {
            solution[unknown] = Some(value);
        }
    }
    solution.into_iter().collect::<Option<_>>().ok_or(Unsolvable::Singular)
}

/// Each row ends in its `rest`. No order of pivots suits a varying matrix everywhere, but `LᵀL` needs no pivoting.
fn solve_coupled(mut rows: Vec<Vec<Id>>, sample: &[f64], graph: &mut Builder) -> Result<Vec<Id>, Unsolvable> {
    let size = rows.len();
    let entries: Vec<Id> = rows.iter().flat_map(|row| &row[..size]).copied().collect();
    if let Some(values) = entries.iter().map(|&entry| graph.value(entry)).collect::<Option<Vec<_>>>() {
        let inverse = BallMatrix::from_fn(size, size, |i, j| values[i * size + j].into())
            .inverse()
            .ok_or(Unsolvable::Singular)?;
        let solve_row = |i: usize| {
            let terms: Vec<_> =
                (0..size).map(|j| (graph.constant((-inverse.get(i, j)).into()), rows[j][size])).collect();
            sum_of_products(terms.into_iter(), graph)
        };
        return Ok((0..size).map(solve_row).collect());
    } else if size > MAX_VARYING {
        return Err(Unsolvable::TooLarge);
    }
    let mut columns = Columns::default();
    graph.tape(&entries).columns(&sample.iter().map(std::slice::from_ref).collect::<Vec<_>>(), &mut columns);
    let inverse = DMatrix::from_fn(size, size, |i, j| columns.output(i * size + j)[0]).lu().try_inverse();
    if let Some(inverse) = inverse.filter(|inverse| inverse.iter().all(|entry| entry.is_finite())) {
        let factors: Vec<Vec<Id>> =
            inverse.row_iter().map(|row| row.iter().map(|&entry| graph.number(entry)).collect()).collect();
        rows = multiply(&factors, &rows, graph);
    }
    let transposed: Vec<Vec<Id>> = (0..size).map(|j| rows.iter().map(|row| row[j]).collect()).collect();
    rows = multiply(&transposed, &rows, graph);
    for pivot in 0..size {
        let (done, below) = rows.split_at_mut(pivot + 1);
        for row in below {
            let factor = graph.divide_sparse(row[pivot], done[pivot][pivot]);
            for (entry, &above) in row.iter_mut().zip(&done[pivot]).skip(pivot + 1) {
                let change = graph.multiply(factor, above);
                *entry = graph.subtract(*entry, change);
            }
        }
    }
    let mut solution = vec![Builder::ZERO; size];
    for (i, row) in rows.iter().enumerate().rev() {
        let known = sum_of_products((i + 1..size).map(|j| (row[j], solution[j])), graph);
        let total = graph.add(row[size], known);
        let opposite = graph.negate(total);
        solution[i] = graph.divide(opposite, row[i]);
    }
    Ok(solution)
}

fn multiply(left: &[Vec<Id>], right: &[Vec<Id>], graph: &mut Builder) -> Vec<Vec<Id>> {
    let mut entry =
        |row: &[Id], j: usize| sum_of_products(row.iter().zip(right).map(|(&factor, other)| (factor, other[j])), graph);
    left.iter().map(|row| (0..=left.len()).map(|j| entry(row, j)).collect()).collect()
}

fn sum_of_products(pairs: impl Iterator<Item = (Id, Id)>, graph: &mut Builder) -> Id {
    pairs.fold(Builder::ZERO, |sum, (a, b)| {
        let product = graph.multiply(a, b);
        graph.add(sum, product)
    })
}
