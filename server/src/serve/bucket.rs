//! An allowance that refills at a steady rate.

use std::time::Instant;

pub struct Bucket {
    level: f64,
    capacity: f64,
    per_second: f64,
    filled_at: Instant,
}

impl Bucket {
    pub fn full(capacity: f64, per_second: f64) -> Self {
        Self { level: capacity, capacity, per_second, filled_at: Instant::now() }
    }

    /// What is left at `now`; negative after spending more than there was.
    pub fn level(&mut self, now: Instant) -> f64 {
        let refill = now.saturating_duration_since(self.filled_at).as_secs_f64() * self.per_second;
        self.level = (self.level + refill).min(self.capacity);
        self.filled_at = now;
        self.level
    }

    pub fn spend(&mut self, amount: f64, now: Instant) {
        self.level = self.level(now) - amount;
    }

    /// Spends `amount` only if that much is left.
    pub fn take(&mut self, amount: f64, now: Instant) -> bool {
        let enough = self.level(now) >= amount;
        if enough {
            self.spend(amount, now);
        }
        enough
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn refills_at_its_rate_up_to_its_capacity() {
        let mut bucket = Bucket::full(10.0, 2.0);
        let start = Instant::now();
        assert!(bucket.take(10.0, start));
        assert!(!bucket.take(1.0, start));
        assert_eq!(bucket.level(start + Duration::from_secs(2)), 4.0);
        assert_eq!(bucket.level(start + Duration::from_secs(60)), 10.0);
    }
}
