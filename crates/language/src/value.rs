//! What a piece of text evaluates to while it is read, and the matrix algebra that reduces it to scalars.

use crate::calculus::sum;
use crate::domain::cautious_product as product;
use crate::problem::{Expr, Operator, Test};
use crate::refusal::{Kind, Refusal, Span};
use crate::spend;

#[derive(Clone)]
pub(crate) enum Value {
    Scalar(Expr),
    Test(Test),
    /// The test of a last case.
    Otherwise,
    /// A vector, or a matrix as a list of rows.
    List(Vec<Value>),
}

impl Value {
    /// As a number. A test counts as 1 where it holds and 0 elsewhere.
    pub fn scalar(self, span: Span) -> Result<Expr, Refusal> {
        match self {
            Self::Scalar(expr) => Ok(expr),
            Self::Test(test) => Ok(Expr::choice(test, 1.0.into(), 0.0.into()).placed(span)),
            _ => {
                Err(Refusal::new(Kind::Syntax, format!("A single value is needed here, not {}.", self.shape()))
                    .at(span))
            }
        }
    }

    pub fn test(self, span: Span) -> Result<Test, Refusal> {
        let Self::Test(test) = self else {
            return Err(Refusal::new(Kind::Syntax, "A comparison is needed here, such as `t < 1`.").at(span));
        };
        Ok(test)
    }

    pub fn is_test(&self) -> bool {
        matches!(self, Self::Test(_) | Self::Otherwise)
    }

    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Self::Scalar(expr) => vec![expr],
            Self::Test(test) => test.operands(),
            Self::Otherwise => Vec::new(),
            Self::List(items) => items.iter().flat_map(Self::exprs).collect(),
        }
    }

    /// Its entries, row after row.
    pub fn flattened(self) -> Vec<Self> {
        if let Self::List(items) = self { items.into_iter().flat_map(Self::flattened).collect() } else { vec![self] }
    }

    pub fn map(self, span: Span, change: &mut dyn FnMut(Expr) -> Result<Expr, Refusal>) -> Result<Self, Refusal> {
        match self {
            Self::List(items) => {
                items.into_iter().map(|item| item.map(span, change)).collect::<Result<_, _>>().map(Self::List)
            }
            other => change(other.scalar(span)?).map(Self::Scalar),
        }
    }

    pub fn shape(&self) -> String {
        match self {
            Self::List(rows) => match rows.first() {
                Some(Self::List(row)) => format!("a {}×{} matrix", rows.len(), row.len()),
                _ => format!("a list of {}", rows.len()),
            },
            Self::Otherwise => "a last case".into(),
            _ => "a single value".into(),
        }
    }

    /// As rows of cells; a vector is a column.
    fn rows(self, span: Span) -> Result<Vec<Vec<Expr>>, Refusal> {
        let cells = |row: Self| row.items().into_iter().map(|cell| cell.scalar(span)).collect::<Result<Vec<_>, _>>();
        let rows = self.items().into_iter().map(cells).collect::<Result<Vec<_>, _>>()?;
        if rows.iter().any(|row| row.len() != rows[0].len()) {
            return Err(Refusal::new(Kind::Syntax, "The rows of this matrix differ in length.").at(span));
        }
        Ok(rows)
    }

    fn items(self) -> Vec<Self> {
        if let Self::List(items) = self { items } else { vec![self] }
    }

    /// A list, or its only item.
    pub fn list(mut items: Vec<Self>) -> Self {
        if items.len() == 1 { items.remove(0) } else { Self::List(items) }
    }

    /// Rows and columns of vectors are not told apart, so only a matrix changes.
    pub fn transposed(self, span: Span) -> Result<Self, Refusal> {
        let rows = self.rows(span)?;
        let mut columns = vec![Vec::new(); rows[0].len()];
        for row in rows {
            columns.iter_mut().zip(row).for_each(|(column, cell)| column.push(Self::Scalar(cell)));
        }
        Ok(Self::list(columns.into_iter().map(Self::list).collect()))
    }

    pub fn combine(self, operator: Operator, right: Self, span: Span, budget: &mut usize) -> Result<Self, Refusal> {
        let mut scaled = |list: Self, factor: Self, join: &dyn Fn(Expr, Expr) -> Expr| {
            let factor = factor.scalar(span)?;
            let size = factor.walk().count();
            list.map(span, &mut |cell| spend(budget, size, span).map(|()| join(cell, factor.clone())))
        };
        let is_list = |value: &Self| matches!(value, Self::List(_));
        match (operator, is_list(&self), is_list(&right)) {
            (_, false, false) => Ok(Self::Scalar(Expr::binary(operator, self.scalar(span)?, right.scalar(span)?))),
            (Operator::Multiply, false, true) => scaled(right, self, &|cell, factor| product(factor, cell)),
            (Operator::Multiply, true, false) => scaled(self, right, &product),
            (Operator::Divide, true, false) => scaled(self, right, &|cell, factor| cell / factor),
            (Operator::Multiply, true, true) => self.times(right, span, budget),
            (Operator::Add | Operator::Subtract, true, true) if self.shape() == right.shape() => {
                let pairs = self.items().into_iter().zip(right.items());
                let is_zero = |value: &Self| matches!(value, Self::Scalar(expr) if expr.integer() == Some(0));
                let entry =
                    |(a, b): (Self, Self)| if is_zero(&b) { Ok(a) } else { a.combine(operator, b, span, budget) };
                pairs.map(entry).collect::<Result<_, _>>().map(Self::List)
            }
            _ => Err(self.mismatch(&right, span)),
        }
    }

    pub fn mismatch(&self, other: &Self, span: Span) -> Refusal {
        let message = format!("The sizes do not fit: one side is {} and the other {}.", self.shape(), other.shape());
        Refusal::new(Kind::Syntax, message).at(span)
    }

    fn times(self, right: Self, span: Span, budget: &mut usize) -> Result<Self, Refusal> {
        let mismatch = self.mismatch(&right, span);
        let (left, right) = (self.rows(span)?, right.rows(span)?);
        if left[0].len() != right.len() || right.len() > crate::MAX_UNKNOWNS {
            return Err(mismatch);
        }
        let mut rows = Vec::new();
        for row in &left {
            let mut cells = Vec::new();
            for column in 0..right[0].len() {
                let mut total = Expr::from(0.0);
                for (a, b) in row.iter().zip(right.iter().map(|row| &row[column])) {
                    spend(budget, a.walk().chain(b.walk()).count(), span)?;
                    total = sum(total, product(a.clone(), b.clone()));
                }
                cells.push(Self::Scalar(total.placed(span)));
            }
            rows.push(Self::list(cells));
        }
        Ok(Self::List(rows))
    }
}
