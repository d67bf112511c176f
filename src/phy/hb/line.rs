//! A straight line by weighted least squares.

/// The normal equations of a straight line `y = a + b · x`.
#[derive(Default)]
pub(super) struct Line {
    weights: [f64; 3],
    sums: [f64; 2],
}

impl Line {
    pub fn add(&mut self, x: f64, weighted_y: f64, weight: f64) {
        let ([w, wx, wxx], [y, xy]) = (self.weights, self.sums);
        self.weights = [w + weight, wx + weight * x, wxx + weight * x * x];
        self.sums = [y + weighted_y, xy + weighted_y * x];
    }

    /// Multiplies the weight of every point so far by `factor`.
    pub fn fade(&mut self, factor: f64) {
        self.weights.iter_mut().chain(&mut self.sums).for_each(|sum| *sum *= factor);
    }

    /// The inverse of the variance of `b`, for a line that is 0 at `root`.
    pub fn slope_weight_through(&self, root: f64) -> f64 {
        self.weights[2] - 2.0 * root * self.weights[1] + root * root * self.weights[0]
    }

    /// As [`solve`](Self::solve), for a line that is 0 at `root`.
    pub fn solve_through(&self, root: f64) -> (f64, f64) {
        let slope = (self.sums[1] - root * self.sums[0]) / self.slope_weight_through(root);
        if slope.is_finite() { (-root * slope, slope) } else { (0.0, 0.0) }
    }

    pub fn centre(&self) -> f64 {
        self.weights[1] / self.weights[0]
    }

    /// The inverse of the variance of `b`.
    pub fn slope_weight(&self) -> f64 {
        self.weights[2] - self.weights[1] * self.centre()
    }

    /// `a` and `b`, or zeros if the points do not fix them.
    pub fn solve(&self) -> (f64, f64) {
        let slope = (self.sums[1] - self.sums[0] * self.centre()) / self.slope_weight();
        let offset = self.sums[0] / self.weights[0] - slope * self.centre();
        if self.slope_weight() > 0.0 && offset.is_finite() { (offset, slope) } else { (0.0, 0.0) }
    }
}
